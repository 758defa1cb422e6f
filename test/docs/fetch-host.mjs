// Serves the Fetch-style example, as a runtime for such handlers would.
import { createServer } from 'node:http';
import handler from '../../examples/fetch-handler.mjs';

const server = createServer(async (request, response) => {
  const { method, headers } = request;
  const answer = await handler.fetch(
    new Request('http://host', { method, headers, body: request, duplex: 'half' }),
    process.env,
  );
  response.writeHead(answer.status).end();
}).listen(0, '127.0.0.1', () => console.log('Port', server.address().port));
