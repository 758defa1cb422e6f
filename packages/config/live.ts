import { describeError } from '#util';
import type { SettingName, Settings } from './schema';
import { parseSetting } from './validate';

/** The settings that the console can change. Read them at each use, since a copy would go stale. */
export const LIVE_SETTINGS = [
  'WEBHOOK_TIMEOUT',
  'WEBHOOK_RETRY_DELAY_MS',
  'WEBHOOK_RETRY_MAX_DELAY_MS',
  'WEBHOOK_RETRY_FOR_MS',
  'MAIL_AUTH_SPF',
  'MAIL_AUTH_DKIM',
  'MAIL_AUTH_DMARC',
  'MAIL_AUTH_ARC',
  'RETENTION_DAYS',
] as const satisfies SettingName[];

export type LiveName = (typeof LIVE_SETTINGS)[number];
export type LiveTexts = Partial<Record<LiveName, string>>;
/** Settings as the user wrote them, fit to be shown: secrets are masked. */
export type Written = Partial<Record<SettingName, string>>;

const FORMAT_VERSION = 1;

export const encodeLive = (values: LiveTexts): string => JSON.stringify({ v: FORMAT_VERSION, values });

export function decodeLive(document: string | null): LiveTexts {
  if (document === null) return {};
  const { v, values } = JSON.parse(document) as { v: number; values: LiveTexts };
  if (v > FORMAT_VERSION)
    throw new Error(`A newer Postern stored the settings (format ${v}). Upgrade this one.`);
  return values;
}

/** Applies the console's values to a process's settings, in place, except those that the user has set. */
export class LiveSettings {
  private readonly defaults: Settings;

  constructor(
    private readonly settings: Settings,
    private readonly written: Written,
  ) {
    this.defaults = { ...settings };
  }

  /** Returns the errors. A setting whose new value is invalid keeps its current value. */
  apply(document: string | null): string[] {
    const errors: string[] = [];
    for (const name of LIVE_SETTINGS.filter((one) => this.written[one] === undefined)) {
      try {
        const text = decodeLive(document)[name];
        Object.assign(this.settings, { [name]: text ? parseSetting(name, text) : this.defaults[name] });
      } catch (error) {
        errors.push(`${name}: ${describeError(error)}`);
      }
    }
    return errors;
  }
}
