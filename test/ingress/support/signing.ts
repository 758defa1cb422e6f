import { generateKeyPairSync } from 'node:crypto';
import { dkimSign, sealMessage } from 'mailauth';

const pair = generateKeyPairSync('rsa', { modulusLength: 1024 });
const privateKey = pair.privateKey.export({ type: 'pkcs8', format: 'pem' });

/** The TXT record for selector `s`. */
export const KEY_RECORD = `v=DKIM1; k=rsa; p=${pair.publicKey.export({ type: 'spki', format: 'der' }).toString('base64')}`;

export async function sign(raw: string | Buffer, signingDomain: string, options: object = {}) {
  const signature = { signingDomain, selector: 's', privateKey, ...options };
  const { signatures } = await dkimSign(raw, { ...signature, signatureData: [signature] });
  return signatures + raw.toString();
}

export async function seal(raw: string | Buffer, signingDomain: string) {
  const options = {
    signingDomain,
    selector: 's',
    privateKey,
    cv: 'none',
    authResults: 'list.example; spf=pass',
  };
  return (await sealMessage(raw, options)).toString() + raw.toString();
}
