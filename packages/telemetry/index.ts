export { Budget } from './budget';
export { reportToCloudWatch } from './cloudwatch';
export { answer, listen, serveHttp, type Handler, type HttpServer } from './http';
export { openLog, type ClosableLog, type Fields, type Log } from './log';
export { throttledWarning } from './throttle';
export { DeadlineError, repeat, withDeadline } from './timing';
export { Slabs } from './slabs';
