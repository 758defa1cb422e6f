import { threadIdOf, type Attachment, type ParsedMail } from '#mail';
import type { AttachmentInfo, Payload } from '#receiver';

export type Arrival = Pick<Payload, 'id' | 'receivedAt' | 'envelope' | 'auth'> &
  Partial<Pick<Payload, 'threadId' | 'spam' | 'virus'>>;

export const attachmentIdOf = (messageId: string, index: number): string => `${messageId}-${index + 1}`;

/** Whether an attachment is left out of storage because of MAX_FILE_SIZE. */
export function isSkipped({ size, essential }: Attachment, maxFileSize: number): boolean {
  return maxFileSize === 0 || (size > maxFileSize && !essential);
}

/** The payload before anything is stored or any rule has matched. */
export function barePayload(
  { id, receivedAt, envelope, threadId, auth, spam = null, virus = null }: Arrival,
  { content, attachments }: ParsedMail,
  maxFileSize: number,
): Payload {
  const attachmentInfo: AttachmentInfo[] = [];
  const skippedAttachments: Payload['skippedAttachments'] = [];
  for (const [index, attachment] of attachments.entries()) {
    const { filename, contentType, size, sha256, contentId, inline } = attachment;
    const file = { filename, contentType, size };
    const details = { sha256, contentId, inline, storageType: null, location: null, key: null, url: null };
    if (isSkipped(attachment, maxFileSize))
      skippedAttachments.push({ ...file, reason: 'File size exceeds maximum allowed' });
    else attachmentInfo.push({ attachmentId: attachmentIdOf(id, index), ...file, ...details });
  }
  const skipped = skippedAttachments.length;
  return {
    id,
    receivedAt,
    envelope,
    recipient: null,
    messageId: content.smtpMessageId ?? id,
    threadId: threadId ?? threadIdOf(content, id),
    ...content,
    auth,
    spam,
    virus,
    rawUrl: null,
    attachmentInfo,
    skippedAttachments,
    storageSummary: { total: attachments.length, uploadedToS3: 0, storedLocally: 0, skipped },
    _webhookMeta: null,
  };
}
