import { type ChildProcess, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Logger } from 'pino';
import { codeOf } from '../base/errors.ts';

/** setpriv's exit code for a program that is not installed. */
const NOT_FOUND = 127;
const TERM_GRACE_MS = 500;

/** A helper program that cannot outlive the gateway, even after kill -9. */
export class Child {
  readonly command: string;
  /** Settles with the cause once the program has ended. */
  readonly ended: Promise<Error>;
  readonly #process: ChildProcess;

  constructor(command: string, args: string[], env: NodeJS.ProcessEnv, log: Logger) {
    this.command = command;
    // The child is detached, so that Ctrl-C reaches only the gateway, which then ends its helpers in order.
    const child = spawn('setpriv', ['--pdeathsig', 'KILL', '--', command, ...args], {
      env,
      detached: true,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    this.#process = child;
    let lastWords = '';
    createInterface(child.stderr).on('line', (line) => {
      lastWords = line.trim() || lastWords;
      log.debug({ command }, line);
    });
    this.ended = new Promise((resolve) => {
      const missing = (name: string) => new Error(`${name} is not installed: \`npm run build\` sets it up`);
      child.on('error', (error) => resolve(codeOf(error) === 'ENOENT' ? missing('setpriv') : error));
      child.on('close', (code, signal) => {
        const how = `${command} ended with ${signal ?? `code ${code}`}${lastWords && ` (${lastWords})`}`;
        resolve(code === NOT_FOUND ? missing(command) : new Error(`${how}: --log-level debug shows its output`));
      });
      // 'close' waits for the pipe, which a grandchild may still hold open. So the pipe is destroyed soon after the
      // exit.
      child.on('exit', () => setTimeout(() => child.stderr.destroy(), TERM_GRACE_MS).unref());
    });
  }

  async close(): Promise<void> {
    this.#process.kill('SIGTERM');
    const timer = setTimeout(() => this.#process.kill('SIGKILL'), TERM_GRACE_MS);
    await this.ended;
    clearTimeout(timer);
  }
}
