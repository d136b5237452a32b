// Runs in the guest. It starts what the host asks for, and reports, in lines of JSON.
import { spawn } from 'node:child_process';
import { createReadStream, openSync, readdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';

const port = openSync(`/dev/${readdirSync('/sys/class/virtio-ports')[0]}`, 'r+');
const report = (message) => writeFileSync(port, `${JSON.stringify(message)}\n`);
const children = new Map();

function startPiped({ id, script, cwd, env }) {
  const child = spawn('bash', ['-o', 'pipefail', '-c', script], { cwd, env, stdio: 'pipe' });
  child.stdin.end();
  for (const stream of ['stdout', 'stderr'])
    child[stream].setEncoding('utf8').on('data', (text) => report({ id, stream, text }));
  return child.on('close', (code, signal) => report({ id, status: code ?? signal }));
}

function startOnTerminal({ id, script, cwd, env, terminal }) {
  const pty = createRequire(import.meta.url)('node-pty');
  const child = pty.spawn('bash', ['-c', script], { cwd, env, ...terminal });
  child.onData((text) => report({ id, stream: 'stdout', text }));
  child.onExit(({ exitCode, signal }) => report({ id, status: signal ? 128 + signal : exitCode }));
  return child;
}

report({ ready: true });
for await (const line of createInterface({ input: createReadStream('', { fd: port }) })) {
  const request = JSON.parse(line);
  const { id, method, args, terminal } = request;
  if (method) children.get(id)[method](...args);
  else children.set(id, terminal ? startOnTerminal(request) : startPiped(request));
}
