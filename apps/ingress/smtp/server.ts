import { SMTPServer } from 'smtp-server';
import type { Settings } from '#config';
import { connectionOf } from './connection';

const NEVER_OFFERED = ['WIZ', 'SHELL', 'KILL', 'XCLIENT', 'XFORWARD'];

/** The options and hooks that all connections share. It never listens: `Listener` does. */
export function createSmtpServer(settings: Settings, hostname: string): SMTPServer {
  return new SMTPServer({
    name: hostname,
    banner: settings.SMTP_BANNER,
    heloResponse: '%s',
    size: settings.SMTP_MAX_MESSAGE_SIZE,
    socketTimeout: settings.SMTP_SOCKET_TIMEOUT,
    logger: false,
    disableReverseLookup: true,
    lenientAddressParsing: true,
    hideENHANCEDSTATUSCODES: false,
    authOptional: true,
    disabledCommands: [...NEVER_OFFERED, 'STARTTLS', 'AUTH'],

    onConnect: (_session, answer) => answer(),
    onSecure: (_socket, _session, answer) => answer(),
    onAuth: ({ username = '', password }, session, answer) =>
      connectionOf(session).onAuth(username, password ?? '', (refusal) =>
        answer(refusal, { user: username }),
      ),
    onMailFrom: ({ address }, session, answer) => connectionOf(session).onMailFrom(address, answer),
    onRcptTo: ({ address }, session, answer) =>
      connectionOf(session).onRcptTo(address, settings.SMTP_MAX_RECIPIENTS, answer),
  });
}
