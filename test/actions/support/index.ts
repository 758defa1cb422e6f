export * from '../../harness';
export * from './action';
export * from './mail-server';
