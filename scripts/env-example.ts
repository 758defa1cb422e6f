// `npm run env-example`: writes .env.example from the schema of settings.
import { writeFileSync } from 'node:fs';
import { renderEnvFile, ROOMY_LIMITS } from '#config';

writeFileSync('.env.example', renderEnvFile(ROOMY_LIMITS));
