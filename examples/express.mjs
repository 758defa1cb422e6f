// npm install express postern && WEBHOOK_SECRET=… node express.mjs
import express from 'express';
import { verify } from 'postern/receiver';

// In a real app, this is a unique column, written in the transaction that does the work.
const handled = new Set();
const app = express();

// The signature covers the bytes as sent, so no JSON parser may come first.
app.post('/inbound', express.raw({ type: '*/*', limit: '25mb' }), (request, response) => {
  if (!verify(request.body ?? '', request.headers, process.env.WEBHOOK_SECRET))
    return response.sendStatus(401);

  const id = request.get('webhook-id');
  if (!handled.has(id)) {
    const mail = JSON.parse(request.body);
    console.log('Mail:', JSON.stringify([mail.from, mail.subject]));
    handled.add(id);
  }
  response.sendStatus(204);
});

const server = app.listen(process.env.PORT ?? 3000, '127.0.0.1', () =>
  console.log('Port', server.address().port),
);
