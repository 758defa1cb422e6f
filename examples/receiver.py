"""WEBHOOK_SECRET=... python3 receiver.py. It needs only the standard library."""

import hmac
import json
import os
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

SECRET = os.environ["WEBHOOK_SECRET"].encode()
TOLERANCE_SECONDS = 300

# In a real app, this is a unique column, written in the transaction that does the work.
handled = set()


def is_signed(body, headers):
    timestamp = headers.get("X-Inbound-Email-Timestamp", "")
    if not timestamp.isdecimal() or abs(time.time() - float(timestamp) / 1000) > TOLERANCE_SECONDS:
        return False
    expected = "sha256=" + hmac.new(SECRET, timestamp.encode() + b"." + body, "sha256").hexdigest()
    return hmac.compare_digest(expected.encode(), headers.get("X-Inbound-Email-Signature", "").encode())


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if not is_signed(body, self.headers):
            return self.send_error(401)

        delivery = self.headers["webhook-id"]
        if delivery not in handled:
            mail = json.loads(body)
            print("Mail:", json.dumps([mail["from"], mail["subject"]]), flush=True)
            handled.add(delivery)
        self.send_response(204)
        self.end_headers()


server = HTTPServer(("127.0.0.1", int(os.environ.get("PORT", 3000))), Receiver)
print("Port", server.server_port, flush=True)
server.serve_forever()
