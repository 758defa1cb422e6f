// The part of mailauth that its `dkimSign` is made of. It ships no types for it.

declare module 'mailauth/lib/dkim/dkim-signer' {
  import type { Headers } from 'mailauth/lib/tools';

  export class DkimSigner {
    constructor(options: {
      signatureData: { signingDomain: string; selector: string; privateKey: string }[];
      headers: Headers;
      bodyHash: string;
      signTime: Date;
    });
    signatureHeaders: string[];
    errors: { err: Error }[];
    finalize(): Promise<void>;
  }
}
