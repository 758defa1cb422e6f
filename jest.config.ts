import type { Config } from 'jest';

const config: Config = {
  roots: ['apps', 'packages', 'test'],
  testPathIgnorePatterns: ['/node_modules/', '/test/interop/'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2023' } }] },
  moduleNameMapper: { '^#(\\w+)$': '<rootDir>/packages/$1/index.ts' },
  testTimeout: 60_000,
};

export default config;
