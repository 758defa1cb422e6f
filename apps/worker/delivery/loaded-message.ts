import type { Settings } from '#config';
import { barePayload } from '#payload';
import type { Message, Uploaded } from '#queue';
import type { Payload } from '#receiver';
import type { AttachmentStore, Content, ContentReader, Placement, RawLinks } from '#storage';

export class MessageLoader {
  constructor(
    private readonly contents: ContentReader,
    private readonly attachments: AttachmentStore,
    private readonly rawLinks: RawLinks,
    private readonly settings: Pick<Settings, 'MAX_FILE_SIZE'>,
  ) {}

  async load(message: Message): Promise<LoadedMessage> {
    const content = await this.contents.open(message);
    return new LoadedMessage(message, content, this.attachments, this.rawLinks, this.settings.MAX_FILE_SIZE);
  }
}

/** A message with its content. Its deliveries share this object, so that its attachments are stored once. */
export class LoadedMessage {
  /** The payload without links to the attachments or the raw message. */
  readonly barePayload: Payload;
  /** What has been put into the bucket through this object. */
  uploaded: Uploaded | null = null;
  private placement?: Promise<Placement>;
  private rawUrl?: Promise<string | null>;

  constructor(
    readonly message: Message,
    readonly content: Content,
    private readonly attachments: AttachmentStore,
    private readonly rawLinks: RawLinks,
    maxFileSize: number,
  ) {
    this.barePayload = barePayload(message.head, content.mail, maxFileSize);
  }

  /** Stores the attachments, and returns the payload with fresh links. `storeAgain` distrusts an earlier upload. */
  async linkedPayload({ storeAgain }: { storeAgain: boolean }): Promise<Payload> {
    this.rawUrl ??= this.rawLinks.urlOf(this.message, this.content.raw);
    const [payload, rawUrl] = await Promise.all([this.withAttachments(storeAgain), this.rawUrl]);
    return rawUrl ? { ...payload, rawUrl } : payload;
  }

  private async withAttachments(storeAgain: boolean): Promise<Payload> {
    if (this.barePayload.attachmentInfo.length === 0) return this.barePayload;
    const { head, uploaded } = this.message;
    const placement = await (this.placement ??= this.attachments.store(
      head.id,
      this.content,
      storeAgain ? null : uploaded,
    ));
    this.uploaded = placement.uploaded;
    return this.attachments.link(this.barePayload, placement);
  }
}
