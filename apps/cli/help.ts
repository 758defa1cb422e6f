/** The closing section of a command's `--help`. */
export function examples(...calls: string[]): string {
  return ['\nExamples:', ...calls].join('\n  ');
}
