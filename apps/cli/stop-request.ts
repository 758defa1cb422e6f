/**
 * Resolves, with the cause, once this process is asked to stop. The handlers stay, because one Ctrl-C
 * may arrive several times: from the terminal, from npm and from the supervisor.
 */
export function stopRequest(): Promise<string> {
  return new Promise((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => resolve(signal));
    if (!process.send) return;
    // The channel closes however the parent dies, so no part outlives its supervisor.
    if (process.connected) process.on('disconnect', () => resolve('the supervisor is gone'));
    else resolve('the supervisor is gone');
  });
}
