/** SIGHUP is an SSH connection that dropped. */
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Runs `work`, whose argument resolves at Ctrl-C, at another signal to stop, or after `seconds`. */
export async function untilStopped<Result>(
  seconds: number | undefined,
  work: (stopped: Promise<void>, stop: () => void) => Promise<Result>,
): Promise<Result> {
  let stop = (): void => {};
  const stopped = new Promise<void>((resolve) => {
    stop = resolve;
  });
  const timeout = seconds === undefined ? undefined : setTimeout(stop, seconds * 1000);
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  try {
    return await work(stopped, stop);
  } finally {
    clearTimeout(timeout);
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
  }
}
