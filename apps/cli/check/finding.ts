export interface Finding {
  /** What was checked. */
  subject: string;
  status: 'ok' | 'warning' | 'fault' | 'skipped';
  /** For a warning or a fault: the cause and the fix. */
  detail: string;
}

export const finding = (subject: string, status: Finding['status'], detail: string): Finding => ({
  subject,
  status,
  detail,
});
