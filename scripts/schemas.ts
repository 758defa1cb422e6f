// `npm run schemas`: writes the JSON Schemas that the package ships.
import { mkdirSync, writeFileSync } from 'node:fs';
import { configJsonSchema, payloadJsonSchema } from '#rules';

mkdirSync('schemas', { recursive: true });
for (const [name, schema] of Object.entries({ config: configJsonSchema(), payload: payloadJsonSchema() })) {
  writeFileSync(`schemas/${name}.schema.json`, `${JSON.stringify(schema, null, 2)}\n`);
}
