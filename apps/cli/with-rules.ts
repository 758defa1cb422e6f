import type { Loaded } from '#config';
import { loadRules, type Rule } from '#rules';

/** Adds the rules to the settings, and their faults and warnings to those of the settings. */
export async function withRules(loaded: Loaded): Promise<Loaded & { rules: Rule[] }> {
  const { rules, faults, warnings } = await loadRules(loaded);
  return {
    ...loaded,
    rules,
    faults: [...loaded.faults, ...faults],
    warnings: [...loaded.warnings, ...warnings],
  };
}
