// A stream of bytes to a peer: a TCP connection, or the standard streams of a program.
import { spawn } from 'node:child_process';
import { connect } from 'node:net';
import type { Endpoint } from './messages.js';

export interface Channel {
  write(text: string): void;
  close(): void;
}

interface ChannelListener {
  data(bytes: Buffer): void;
  ended(reason: string): void;
}

const KEPT_ERROR_LENGTH = 600;
/** An ssh master that lingers keeps the pipes open after its client has gone. */
const LAST_WORDS_MS = 200;

function tcpChannel(host: string, port: number, listener: ChannelListener): Channel {
  const socket = connect({ host, port, noDelay: true });
  socket.on('data', (bytes: Buffer) => listener.data(bytes));
  socket.on('error', (error: NodeJS.ErrnoException) =>
    listener.ended(error.message || String(error.code)),
  );
  socket.on('close', () => listener.ended('it closed the connection'));
  return { write: (text) => void socket.write(text), close: () => void socket.destroy() };
}

function programChannel(
  [program, ...args]: readonly [string, ...string[]],
  listener: ChannelListener,
): Channel {
  const child = spawn(program, args);
  let errors = '';
  const ended = (): void => {
    const status = `it ended with ${child.signalCode ?? `status ${child.exitCode ?? 0}`}`;
    listener.ended(errors.trim().replace(/\s*\n\s*/g, '; ') || status);
  };
  child.stdout.on('data', (bytes: Buffer) => listener.data(bytes));
  child.stderr.on('data', (bytes: Buffer) => {
    errors = (errors + bytes.toString()).slice(-KEPT_ERROR_LENGTH);
  });
  // The program's end tells more than the broken pipe does.
  child.stdin.on('error', () => undefined);
  child.on('error', (error) => listener.ended(error.message));
  child.on('exit', () => setTimeout(ended, LAST_WORDS_MS)).on('close', ended);
  return {
    write: (text) => void child.stdin.write(text),
    close(): void {
      child.stdin.destroy();
      child.kill();
    },
  };
}

export function openChannel(endpoint: Endpoint, listener: ChannelListener): Channel {
  return 'command' in endpoint
    ? programChannel(endpoint.command, listener)
    : tcpChannel(endpoint.host, endpoint.port, listener);
}
