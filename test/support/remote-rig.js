// Labs whose cards are also reachable over a real sshd, or through an mtserver, on loopback.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { program, rig, root } from './needs.js';
import { scratch } from './paths.js';
import { inLab } from './rig.js';
import { environment } from './run.js';

export const loopback = () => rig() || program('ip', 'iproute2')();
/** sshd changes its user, which root in a user namespace may not. */
export const sshd = () => loopback() || root() || program('sshd', 'openssh-server')();

const FUNCTIONS = `
  wait_for() {
    for ((end = SECONDS + 90; SECONDS < end; )); do eval "$1" && return; sleep 0.05; done
    echo "gave up waiting for $1" >&2; return 1
  }
  ended() { ! grep -qs '^State:.[^Z]' /proc/$1/status; }
  # sshd's sessions outlive it, and one whose network was cut would never end.
  family() { local each; for each; do echo $each; family $(cat /proc/$each/task/*/children); done; }
  listening() { [ -n "$(ss -Hltn "src $1")" ]; }
  held() { grep -qE '"heldSemaphores": ?\\[[^]]' $MFTSH_LAB/status.json; }`;

/** A shell step that starts a server, to be ended by its process id after the last step. */
export const inBackground = (command) =>
  `timeout 400 ${command} >>$RIG/log 2>&1 </dev/null & echo $! >>$RIG/pids`;

const addressOf = (index) => `0000:${(3 + index).toString(16).padStart(2, '0')}:00.0`;

/** `names` and `start` are shell text. */
export function inServedLab(
  cards,
  steps,
  { names = [], start = '', folder = scratch(), ...options },
) {
  const prelude = `${FUNCTIONS}
    RIG=${folder} PATH=${folder}:$PATH
    LOCALS=(${cards.map((_, index) => addressOf(index)).join(' ')}) LOCAL=\${LOCALS[0]}
    CARDS=(${names.join(' ')}) CARD=\${CARDS[0]}`;
  const all = {
    rigStart: `set -e; : >$RIG/pids; : >$RIG/log; ip link set lo up\n${start}`,
    ...steps,
    rigStop: `for pid in $(family $(cat $RIG/pids)); do
        ended $pid || kill $pid; wait_for "ended $pid"
      done
      cat $RIG/log`,
  };
  const { rigStart, rigStop, ...results } = inLab(
    cards,
    Object.fromEntries(Object.entries(all).map(([name, step]) => [name, `${prelude}\n${step}`])),
    options,
  );
  if (rigStart.status !== 0)
    throw new Error(`the rig did not start: ${rigStart.stderr}${rigStop.stdout}`);
  return results;
}

function startHost(host, index) {
  const address = `127.0.0.${index + 1}`;
  const sshd = `$(command -v sshd) -D -e -f $RIG/sshd_config -o ListenAddress=${address}`;
  return `${inBackground(`unshare --uts sh -c "hostname ${host}; exec ${sshd}"`)}
    echo $! >$RIG/${host}.pid; wait_for 'listening ${address}:22'`;
}

/** Keys and settings of the rig's own, so that nothing of the user's is read. */
function sshSetup(folder, hosts) {
  const { PATH, XDG_CONFIG_HOME, XDG_CACHE_HOME } = environment();
  const farEnvironment = { PATH, XDG_CONFIG_HOME, XDG_CACHE_HOME, HOME: folder };
  const settings = Object.entries(farEnvironment).map((pair) => `"${pair.join('=')}"`);
  const write = (name, lines) => writeFileSync(join(folder, name), `${lines.join('\n')}\n`);
  write('sshd_config', [
    `HostKey ${folder}/key`,
    `AuthorizedKeysFile ${folder}/key.pub`,
    `SetEnv ${settings.join(' ')}`,
    ...['StrictModes', 'UsePAM', 'PermitUserRC', 'PasswordAuthentication'].map(
      (key) => `${key} no`,
    ),
    'PidFile none',
    'LogLevel ERROR',
  ]);
  writeFileSync(
    join(folder, 'ssh'),
    `#!/bin/sh\nPATH='${PATH}' exec ssh -F ${folder}/ssh_config "$@"\n`,
    { mode: 0o755 },
  );
  write('ssh_config', [
    ...hosts.map((host, index) => `Host ${host}\n  HostName 127.0.0.${index + 1}`),
    'Host *',
    `IdentityFile ${folder}/key`,
    'IdentitiesOnly yes',
    'IdentityAgent none',
    `UserKnownHostsFile ${folder}/known_hosts`,
    'KexAlgorithms curve25519-sha256',
    'BatchMode yes',
  ]);
  return `
    ssh-keygen -q -t ed25519 -N '' -f $RIG/key
    echo "* $(cat $RIG/key.pub)" >$RIG/known_hosts
    mount -n -t tmpfs rig /run; mkdir -m 755 /run/sshd
    ${hosts.map(startHost).join('\n')}`;
}

/**
 * As `inLab`, with an sshd for each of `hosts`. In a step, $CARD and ${CARDS[N]} name the cards over
 * ssh, $LOCAL and ${LOCALS[N]} name the same ones locally, and `ssh` knows the hosts.
 * $RIG/HOST.pid has the process to end for a host to be down.
 */
export function overSsh(cards, steps, { hosts = ['far'], env, ...options } = {}) {
  const folder = scratch();
  return inServedLab(cards, steps, {
    folder,
    names: cards.map((_, index) => `ssh://${hosts[0]}/${addressOf(index)}`),
    start: sshSetup(folder, hosts),
    env: { MFTSH_SSH: '', XDG_STATE_HOME: scratch(), ...env },
    ...options,
  });
}

/** The same through our mtserver, or with `vendor` through Debian's, which serves the first card. */
export function overMtserver(
  cards,
  steps,
  { vendor = false, flags = '--writable', env, ...options } = {},
) {
  const addresses = cards.map((_, index) => addressOf(index));
  const server = vendor
    ? 'mstmtserver -dev $LOCAL'
    : `mftsh serve --mtserver ${flags} ${addresses.map((address) => `-d ${address}`).join(' ')}`;
  return inServedLab(cards, steps, {
    names: addresses.map((address) => `127.0.0.1:23108,${address}`),
    start: `${inBackground(server)}\nwait_for 'listening :23108'`,
    env: { XDG_STATE_HOME: scratch(), ...env },
    ...options,
  });
}

/** A step prefix, under which the far end of ssh writes each of its replies to `file`. */
export const loggingReplies = (file) =>
  `MFTSH_REMOTE_PROGRAM="log() { mftsh \\"\\$@\\" | tee $PWD/${file}; }; log"`;

/** Counts the round trips in such a file. The greeting that ends the login is one. */
export const countReplies = (file) => `grep -c . ${file}`;
