import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../../test/harness/scope';
import { loadSettings } from '.';

const RULES = '[{"name": "Zoë #1", "conditions": {"subject": "/^\\\\[a\'s\\\\] #\\\\d$/"}}]';
const CLEAN = `PORT=2626\nSMTP_BANNER=Grüße\nREQUIRE_TRUSTED_RELAY=true\nTRUSTED_RELAY_IPS=192.0.2.1\n`;

function load(content: string | Buffer) {
  const path = join(tempFolder(), '.env');
  writeFileSync(path, content);
  return loadSettings(['ingress', 'worker'], {}, path);
}

const utf16 = (text: string) => Buffer.from(text, 'utf16le');

describe('a .env reads like the clean file', () => {
  it.each<[string, string | Buffer]>([
    ['with a BOM', `\uFEFF${CLEAN}`],
    ['joined from files with a BOM each', CLEAN.replace(/^(?=.)/gm, '\uFEFF')],
    ['as UTF-16 LE', utf16(`\uFEFF${CLEAN}`)],
    ['as UTF-16 BE', utf16(`\uFEFF${CLEAN}`).swap16()],
    ['as UTF-16 without a BOM', utf16(CLEAN)],
    ['with CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['with CR', CLEAN.replaceAll('\n', '\r')],
    ['without a last line end', CLEAN.trim()],
    ['with export', CLEAN.replace(/^(?=.)/gm, 'export ')],
    ['with single quotes', CLEAN.replace(/=(.*)/g, "='$1'")],
    ['with double quotes and comments', CLEAN.replace(/=(.*)/g, '="$1" # why')],
    ['with stray spaces', CLEAN.replace(/(.*)=(.*)/g, '\t$1 = $2\u00a0 ')],
    ['with colons', CLEAN.replaceAll('=', ': ')],
    ['with TRUE', CLEAN.replace('true', 'TRUE')],
    ['with yes', CLEAN.replace('true', 'yes')],
    [
      'with a comment in a legacy code page',
      Buffer.concat([Buffer.from('# für\n', 'latin1'), Buffer.from(CLEAN)]),
    ],
  ])('%s', (_, content) => {
    const { settings, faults } = load(content);
    expect(faults).toEqual([]);
    expect(settings).toMatchObject({ PORT: 2626, SMTP_BANNER: 'Grüße', REQUIRE_TRUSTED_RELAY: true });
  });
});

describe('JSON with # and quotes in it arrives whole', () => {
  const pretty = JSON.stringify(JSON.parse(RULES), null, 2);
  it.each([
    ['bare', RULES],
    ['in single quotes', `'${RULES}'`],
    ['in double quotes', `"${RULES}"`],
    ['in double quotes, escaped', JSON.stringify(RULES)],
    ['before a comment', `${RULES} # support`],
    ['over several lines', pretty],
    ['over several lines, escaped', JSON.stringify(pretty)],
    ['over several lines, in quotes', `'\n${pretty}\n'`],
  ])('%s', (_, value) => {
    const { settings, faults } = load(`WEBHOOK_RULES=${value}\nPORT=2626\n`);
    expect(faults).toEqual([]);
    expect(JSON.parse(settings.WEBHOOK_RULES!)).toEqual(JSON.parse(RULES));
    expect(settings.PORT).toBe(2626);
  });
});

describe('what could be misread is a fault that names the line', () => {
  it.each<[string | Buffer, RegExp]>([
    ['WEBHOOK_SECRET=abc#def', /holds a #/],
    ['WEBHOOK_SECRET=#abc', /holds a #/],
    ['WEBHOOK_SECRET="abc', /quote is not closed/],
    ['WEBHOOK_SECRET=“abc”', /typographic quote/],
    ['WEBHOOK_SECRET abc', /Write NAME=value/],
    ['WEBHOOK_RULES=[{"name": "a"}', /missing or extra bracket/],
    ['WEBHOOK_RULES=[{"name": "a"}]]', /missing or extra bracket/],
    [Buffer.from('WEBHOOK_SECRET=süß', 'latin1'), /not UTF-8/],
  ])('%s', (line, cause) => {
    const { faults } = load(Buffer.concat([Buffer.from('# settings\n'), Buffer.from(line)]));
    expect(faults).toEqual([expect.stringMatching(cause)]);
    expect(faults[0]).toContain('line 2');
  });
});
