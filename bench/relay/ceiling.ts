// smtp-server as it comes, throwing the data away.
import { SMTPServer } from 'smtp-server';

new SMTPServer({
  disabledCommands: ['AUTH', 'STARTTLS'],
  disableReverseLookup: true,
  onData: (stream, _, done) => void stream.on('end', () => done()).resume(),
}).listen(Number(process.env.PORT), '127.0.0.1', () => console.log('listening'));
