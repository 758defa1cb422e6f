export { contentKeys, Contents, isContentFile, type Content } from './contents';
export { Files, type Placement } from './files';
