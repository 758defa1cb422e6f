import { contentOf, multipart, typed } from '../testing/messages';

const DESK = 'Desk <in@app.example>';
const WROTE = `On Mon, Dec 21, 2026 at 9:14 AM ${DESK} wrote:`;
const OUTLOOK = `From: ${DESK}\nSent: Monday, December 21, 2026 9:14 AM\nTo: Ann\nSubject: Order\n\nOld`;

const replyOf = async (body: string, subject = 'Re: Order', type = 'text/plain') =>
  (await contentOf(typed(`${type}; charset=utf-8`, body, `Subject: ${subject}`))).reply;

test.each([
  `${WROTE}\n\n> Old\n>> Older`,
  'On Mon, Dec 21, 2026 at 9:14 AM Desk <\nin@app.example> wrote:\n> Old',
  `${DESK} schrieb am Mo., 21. Dez. 2026,\n09:14:\n\n> Old`,
  `Le lun. 21 déc. 2026 à 09:14, ${DESK} a écrit\u00a0:\n> Old`,
  'El lun, 21 dic 2026 a las 9:14, Desk (<in@app.example>) escribió:\n> Old',
  `Em seg., 21 de dez. de 2026 às 09:14, ${DESK}\nescreveu:\n> Old`,
  `${DESK} escreveu (segunda, 21/12/2026 à(s)\n09:14):\n> Old`,
  `Op ma 21 dec 2026 om 09:14 schreef ${DESK}:\n> Old`,
  `пн, 21 дек. 2026 г. в 09:14, ${DESK}:\n> Old`,
  '21.12.2026 09:14, Desk пишет:\n> Old',
  `2026年12月21日(月) 9:14 ${DESK}:\n> Old`,
  `${DESK} 于2026年12月21日周一 09:14写道：\n> Old`,
  `> 2026/12/21 9:14、${DESK}のメール:\n> Old`,
  `> 在 2026年12月21日，09:14，${DESK} 写道：\n> Old`,
  `Sent from my iPhone\n\n> On Dec 21, 2026, at 09:14, ${DESK} wrote:\n>\n> Old`,
  'Help Desk wrote:\n> Old',
  '> Old',
  `  On Monday, December 21, 2026, 09:14:00 AM GMT+1, ${DESK} wrote:\n\n Old`,
  `  Am Montag, 21. Dezember 2026 um 09:14:00 MEZ hat ${DESK} Folgendes geschrieben:\n\n Old`,
  OUTLOOK,
  `________________________________\n${OUTLOOK}`,
  `-----Ursprüngliche Nachricht-----\nVon: Desk\n\nOld`,
  '-----Original Message-----\n> Old',
  'De : Desk\nEnvoyé : lundi 21 décembre 2026 09:14\nÀ : Ann\n\nOld',
  'От: Desk\nОтправлено: 21 декабря 2026 г. 9:14\nКому: Ann\n\nOld',
  '差出人: Desk\n送信日時: 2026年12月21日 9:14\n宛先: Ann\n\nOld',
  '------------------ 原始邮件 ------------------\n发件人: Desk\n\nOld',
])('only the new words stay above %j', async (quote) => {
  for (const words of ['Yes.\n\n', '2 boxes, please\n', 'On 3 May 2027 we open\n\n']) {
    expect(await replyOf(words + quote)).toEqual({ text: words.trim() });
  }
});

test.each([
  [`${WROTE}\n> When?\n\nMonday.\n\n> Where?\n\nHere.`, 'Monday.\n\nHere.'],
  [`Yes.\n\n${WROTE}\n> Old\n\n-- \nAnn`, 'Yes.\n\n-- \nAnn'],
  [`${WROTE}\n> How?\nRun this:\n>>> print(1)`, 'Run this:\n>>> print(1)'],
  [`> npm test\nfails.\n\n${WROTE}\n> Old`, '> npm test\nfails.'],
  ['On 3 May 2027 we open\nHelp Desk wrote:\n> Old', 'On 3 May 2027 we open'],
])('answers among quotes stay in %j', async (body, text) => {
  expect(await replyOf(body)).toEqual({ text });
});

test.each([
  ['Fwd: Order', `See this.\n\n${OUTLOOK}`],
  ['Re: Order', `See this.\n\n---------- Forwarded message ---------\n${OUTLOOK}\n\n${WROTE}\n> Older`],
  ['Re: Order', 'See this.\n\n> Begin forwarded message:\n>\n> Old'],
  ['Re: Order', `My answers are in red.\n\n${OUTLOOK}`],
  ['Re: Order', OUTLOOK],
  ['Re: Order', 'In 1999 my teacher wrote:\n> Try again'],
  ['Re: Order', '2 customers wrote:\n> It is late'],
  ['Re: Trip', 'Please book\nFrom: Paris\nTo: Rome'],
  ['Build', 'It prints\n> error 5'],
])('all stays under the subject %j in %j', async (subject, text) => {
  expect(await replyOf(text, subject)).toEqual({ text });
});

test('a long reply keeps each of its lines', async () => {
  const words = 'One more line.\n\n'.repeat(20_000);
  expect((await replyOf(`${words}${WROTE}\n> Old`)).text === words.trim()).toBe(true);
});

describe('HTML', () => {
  const markup = (text: string) => text.replaceAll('<', '&lt;').replaceAll('\n', '<br>');
  const gmail = `<div>Yes.</div><div class="gmail_quote"><div>${markup(WROTE)}</div><blockquote>Old</blockquote></div>`;

  test.each([
    [gmail, 'Yes.', '<div>Yes.</div>'],
    [`<body><p>Yes.</p><hr><div>${markup(OUTLOOK)}</div></body>`, 'Yes.', '<body><p>Yes.</p></body>'],
    ['<p>A</p><blockquote type="cite">Old</blockquote><p><b>B</b></p>', 'A\n\nB', '<p>A</p><p><b>B</b></p>'],
  ])('loses the quote in %j', async (body, text, html) => {
    expect(await replyOf(body, 'Re: Order', 'text/html')).toEqual({ text, html });
  });

  test('keeps a blockquote that no program has marked', async () => {
    const reply = await replyOf('<p>Our terms</p><blockquote>30 days</blockquote>', 'Re: Order', 'text/html');
    expect(reply).toEqual({ text: 'Our terms\n\n> 30 days' });
  });

  test('is cut along with its plain alternative', async () => {
    const raw = multipart('alternative', [
      typed('text/plain', `Yes.\n\n${WROTE}\n> Old`),
      typed('text/html', gmail),
    ]);
    expect((await contentOf(raw)).reply).toEqual({ text: 'Yes.', html: '<div>Yes.</div>' });
  });
});
