import type { FieldFault, FieldPath } from '#actions';
import { describeError, inProduction, parseJson, type Loaded } from '#config';
import { inRunningOrder } from './route';
import { compileRule, type Rule, type RuleSetup } from './rule';

export interface LoadedRules {
  /** In running order. */
  rules: Rule[];
  faults: string[];
  warnings: string[];
}

const FALLBACK_PRIORITY = 9999;

/** The rules of the settings. */
export async function loadRules({ settings, environment }: Loaded): Promise<LoadedRules> {
  const rules: Rule[] = [];
  const faults: string[] = [];
  const setup = { settings, environment, folder: process.cwd() };

  async function addList(list: unknown[], setup: RuleSetup): Promise<void> {
    for (const [i, definition] of list.entries()) {
      const compiled = await compileRule(definition, setup);
      if (compiled.rule) rules.push(compiled.rule);
      faults.push(
        ...compiled.faults.map((fault) => `${setup.source}: ${describeFault(definition, i, fault)}`),
      );
    }
  }

  try {
    await addList(listOfRules(settings.WEBHOOK_RULES ?? '[]'), { ...setup, source: 'WEBHOOK_RULES' });
  } catch (error) {
    faults.push(`WEBHOOK_RULES: ${describeError(error)}`);
  }

  if (settings.WEBHOOK_URL) {
    const definition = { name: 'default', priority: FALLBACK_PRIORITY, webhook: settings.WEBHOOK_URL };
    const compiled = await compileRule(definition, { ...setup, source: 'WEBHOOK_URL' });
    if (compiled.rule) rules.push({ ...compiled.rule, isFallback: true });
    faults.push(...compiled.faults.map(({ message }) => `WEBHOOK_URL: ${message}`));
  }

  const hasWebhook = rules.some(({ actions }) => actions.some(({ type }) => type === 'webhook'));
  const isUnsigned = hasWebhook && !settings.WEBHOOK_SECRET && !inProduction(settings);
  const warnings = isUnsigned
    ? ['WEBHOOK_SECRET is not set, so a webhook without its own secret goes unsigned']
    : [];
  return { rules: inRunningOrder(rules), faults, warnings };
}

function listOfRules(json: string): unknown[] {
  const value = parseJson(json);
  if (Array.isArray(value)) return value;
  const { rules, ...others } = Object(value) as Record<string, unknown>;
  if (Array.isArray(rules) && Object.keys(others).length === 0) return rules;
  throw new Error('Write {"rules": [...]} and nothing beside it, or a bare array of rules.');
}

export function dottedPath(path: FieldPath): string {
  return path.map((step, i) => (typeof step === 'number' ? `[${step}]` : i > 0 ? `.${step}` : step)).join('');
}

function describeFault(definition: unknown, index: number, { path, message }: FieldFault): string {
  const { name } = Object(definition) as { name?: unknown };
  const rule = `rule ${typeof name === 'string' ? JSON.stringify(name) : index + 1}`;
  return `${[rule, dottedPath(path)].filter(Boolean).join(', ')}: ${message}`;
}
