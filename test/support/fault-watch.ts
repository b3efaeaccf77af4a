// The gateway heals itself, so a test could pass over a crash. Its log is read after each test to prevent that.

/** pino's number for `error`. */
const ERROR = 50;
/** The warnings that a worker died, or that something had to be started again. */
const RETRIES = [
  'capture stopped',
  'a rendition failed',
  "a publisher's node failed",
  'a demo source stopped',
  'restarting the embedded PipeWire',
];
const CRASHES = ['SIGSEGV', 'SIGABRT', 'SIGBUS', 'SIGILL', 'SIGFPE', 'SIGTRAP'];

/** How much of each gateway's log has been read. */
const watched = new Map();
let allowed = [];

export const watchForFaults = (program) => watched.set(program, 0);

/** Lets the current test cause the faults whose log lines match. */
export const allowFaults = (...patterns) => allowed.push(...patterns);

function isFault(line) {
  if (!line.startsWith('{')) return false;
  const { level, msg, repeated } = JSON.parse(line);
  // A count of repeats comes up to a minute after the line that it counts.
  return !repeated && (level >= ERROR || RETRIES.includes(msg));
}

/** The faults since the last call that were not allowed. */
export function takeFaults() {
  const faults = [];
  for (const [program, start] of watched) {
    const end = program.stderr.lastIndexOf('\n') + 1;
    faults.push(...program.stderr.slice(start, end).split('\n').filter(isFault));
    if (CRASHES.includes(program.signal)) faults.push(`it died of ${program.signal}`);
    if (program.hasEnded) watched.delete(program);
    else watched.set(program, end);
  }
  const unexpected = faults.filter((fault) => !allowed.some((pattern) => pattern.test(fault)));
  allowed = [];
  return unexpected;
}
