import { inProduction, type Loaded } from '#config';
import { loadRules, type Rule } from '#rules';

export type LoadedWithRules = Loaded & { rules: Rule[]; hasDestination: boolean };

/** Adds the rules to the settings, and their faults and warnings to those of the settings. */
export async function withRules(loaded: Loaded): Promise<LoadedWithRules> {
  const { rules, faults, warnings } = await loadRules(loaded);
  return {
    ...loaded,
    rules,
    hasDestination: rules.length > 0 || faults.length > 0,
    faults: [...loaded.faults, ...faults],
    warnings: [...loaded.warnings, ...warnings],
  };
}

export function isTryOut({ settings, hasDestination }: LoadedWithRules): boolean {
  return !hasDestination && !inProduction(settings);
}
