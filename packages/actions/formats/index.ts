import type { Settings } from '#config';
import { jsonBody } from '../body';
import type { Format } from './format';

export type { Format };

export const FORMATS: Record<Settings['WEBHOOK_FORMAT'], Format> = {
  postern: { needs: ['links'], render: ({ payload }) => jsonBody(payload) },
  raw: {
    needs: ['content'],
    render: ({ raw }) => ({ contentType: 'message/rfc822', pieces: [() => raw.read()] }),
  },
};
