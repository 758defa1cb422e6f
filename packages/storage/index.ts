export { readAll } from './checked';
export type { DiskEntry } from './disk-store';
export { downloadHeaders, serveDownloads } from './downloads';
export { writeDurably } from './durable-file';
export { UnreadableFileError } from './sealed-file';
export { S3Store } from './s3-store';
export { Storage, type Place } from './storage';
export { MissingObjectError, SourceError, type Bytes, type ObjectInfo, type Store } from './store';
