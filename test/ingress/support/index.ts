export * from '../../harness';
export * from './ingress';
export * from './transcript';
