// The thread that does a link's input and output, while the main thread waits for it.
import { workerData } from 'node:worker_threads';
import { messageOf } from '../../core/errors.js';
import { Splitter } from '../splitter.js';
import { openChannel } from './channel.js';
import { Cell, type LinkData, type Order, type Report } from './messages.js';
import { SlidingWindow } from './window.js';

/** A list of devices comes unasked, after its count. */
const MOST_UNASKED = 4096;

const { spec, port, cells } = workerData as LinkData;
const { endpoint, delimiter, heartbeat } = spec;
const splitter = new Splitter(delimiter, spec.maxMessageLength);
const inbox: string[] = [];
let greeting = 'greeting' in endpoint ? endpoint.greeting : undefined;
let exchange: { window: SlidingWindow; replies: number } | undefined;
let unansweredBeats = 0;

function report(message: Report): void {
  port.postMessage(message);
  Atomics.add(cells, Cell.posted, 1);
  Atomics.notify(cells, Cell.posted);
}

function end(reason: string, isBreach = false): void {
  if (Atomics.exchange(cells, Cell.down, 1) === 1) return;
  clearInterval(pulse);
  channel.close();
  report({ down: reason, isBreach });
  port.close();
}

function advance(): void {
  if (!exchange) return;
  if (inbox.length >= exchange.replies) {
    report({ replies: inbox.splice(0, exchange.replies).join(delimiter) });
    exchange = undefined;
    return;
  }
  const text = exchange.window.next(inbox.length);
  if (text !== '') channel.write(text);
}

function data(bytes: Buffer): void {
  for (const message of splitter.push(bytes)) {
    if (greeting !== undefined) {
      if (!message.startsWith(greeting)) continue;
      greeting = undefined;
    }
    if (unansweredBeats > 0) unansweredBeats--;
    else inbox.push(message);
  }
  Atomics.store(cells, Cell.heard, inbox.length);
  advance();
  if (splitter.overflowed) end(`it sent a message of over ${spec.maxMessageLength} bytes`, true);
  else if (!exchange && inbox.length > MOST_UNASKED) end('it sends what was not asked for', true);
}

function obey(order: Order): void {
  if (order === 'close') {
    end('it was closed');
  } else if (order.requests !== '' && inbox.length > 0) {
    // Replies carry no id, so every later one would be taken for another's.
    end('it sent more replies than there were requests', true);
  } else {
    const { requests, replies } = order;
    const text = requests === '' ? '' : requests + delimiter;
    exchange = { window: new SlidingWindow(text, delimiter, replies), replies };
    advance();
  }
}

const channel = openChannel(endpoint, { data, ended: end });
const pulse =
  heartbeat &&
  setInterval(() => {
    if (exchange) return;
    if (heartbeat.isAnswered) unansweredBeats++;
    channel.write(heartbeat.message + delimiter);
  }, heartbeat.periodMs);
port.on('message', obey);
process.on('uncaughtException', (error) => end(messageOf(error)));
