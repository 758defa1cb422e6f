/** @jest-config-loader esbuild-register */
import type { Config } from 'jest';

const config: Config = {
  roots: ['apps', 'packages', 'test'],
  testPathIgnorePatterns: ['/node_modules/', '/test/interop/'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2023' } }] },
  moduleNameMapper: { '^#(\\w+)$': '<rootDir>/packages/$1/index.ts' },
  setupFilesAfterEnv: ['<rootDir>/test/harness/jest-setup.ts'],
  testTimeout: 90_000,
  // Most scenarios wait on other processes, so more of them than cores can run at once.
  maxWorkers: 3,
};

export default config;
