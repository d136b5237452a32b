// What Linux does to a tool, as shell scripts with their checks. Each runs both under the real
// kernel and on the lab's own files, which holds those files to the kernel's behaviour.
// A host gives its ConnectX-5's `card`, and commands to `load`, `unload` and `restart` mlx5_core.
import { jsonLines } from './run.js';

/** `section NAME COMMAND...` keeps one command's output and status apart from the rest. */
const PRELUDE = `
  section() { echo "@@ $1"; shift; "$@" 2>&1; echo "@@ status $?"; }
  await_count() {
    for _ in $(seq 600); do [ "$(grep -c "$2" "$3")" -lt "$1" ] || return 0; sleep 0.1; done
    echo "gave up waiting for $1 of $2"; cat "$3"; exit 1
  }
  cd "$(mktemp -d)"`;

export const scriptOf = (habit, host) =>
  `${PRELUDE}\ncard=${host.card} files=/sys/bus/pci/devices/${host.card}\n${habit.script(host)}`;

/** Gives each section's `text` and `status`, by name. */
export function sectionsOf({ status, stdout, stderr }) {
  if (status !== 0) throw new Error(`the script ended with ${status}: ${stdout}${stderr}`);
  const found = stdout.matchAll(/^@@ (\w+)\n(.*?)@@ status (\d+)$/gms);
  return Object.fromEntries(
    [...found].map(([, name, text, code]) => [name, { text, status: Number(code) }]),
  );
}

const valueOf = ({ text }) => JSON.parse(text);
const failureOf = (section) => valueOf(section).error;
const rowsOf = (doctor) =>
  Object.fromEntries(valueOf(doctor).map(({ path, state }) => [path, state]));
const INSTANCES = 'section instances ls /sys/kernel/tracing/instances';

const vpdWrites = {
  script: () => `
    evaluate() { mftsh -d $card --allow write,flash --json -e "$1"; }
    cat $files/vpd >before
    section oneByte dd if=before of=$files/vpd bs=1 count=1 skip=101 seek=101 conv=notrunc
    section everyAlignment evaluate "['A', 'BC', 'DEF', 'GHIJ', 'GHIK'].map((YA) => dev.vpd.set({ YA }).writable.YA)"
    section afterSet mstvpd $card
    mftsh mlxburn -dev $card -vpd_set_keyword V1=odd >/dev/null
    section afterKeyword lspci -vvv -s $card
    echo 'V2 = seven77' >keywords
    mftsh mlxburn -dev $card -vpd_prog_rw keywords >/dev/null
    section afterFile mstvpd $card
    evaluate "dev.vpd.restore(Uint8Array.of($(od -An -v -tu1 before | xargs | tr ' ' ,)))" >/dev/null
    section restored cmp before $files/vpd`,
  check(t, seen) {
    t.match(seen.oneByte, { status: 1, text: /Invalid argument/ }, 'only whole dwords are taken');
    t.strictSame(valueOf(seen.everyAlignment), ['A', 'BC', 'DEF', 'GHIJ', 'GHIK']);
    t.match(seen.afterSet.text, /^PN: +SIM-CX5\n.*^YA: +GHIK\n/ms);
    t.match(
      seen.afterKeyword.text,
      /checksum good.*Asset tag: GHIK\n.*\[V1\] Vendor specific: odd\n/s,
    );
    t.strictSame(seen.afterFile.text.match(/^[VY]\w: .*/gm), ['V2:      seven77']);
    t.strictSame(seen.restored, { status: 0, text: '' });
  },
};

const SPOILERS = 'raw hex bin fields latency-format verbose record-tgid stacktrace';
const NEEDED = 'context-info irq-info overwrite';

const inheritedOptions = {
  script: () => `
    options=/sys/kernel/tracing/options
    put() { for name in $2; do [ ! -e $options/$name ] || echo $1 >$options/$name; done; }
    put 1 '${SPOILERS}'; put 0 '${NEEDED}'
    mkdir /sys/kernel/tracing/instances/other
    section inherited cat /sys/kernel/tracing/instances/other/options/raw
    rmdir /sys/kernel/tracing/instances/other
    section events mftsh itrace -d $card -m PWR --filter budget --count 1 --seconds 30 --json
    section left cat $options/raw $options/context-info
    put 0 '${SPOILERS}'; put 1 '${NEEDED}'`,
  check(t, { inherited, events, left }, { card }) {
    t.equal(inherited.text, '1\n', 'a new instance takes the options of the top level');
    t.match(jsonLines(events.text), [
      { message: /^pwr: budget check \d+ passed$/, pciAddress: card, time: Number },
    ]);
    t.equal(left.text, '1\n0\n', 'which are left as they were');
  },
};

/** One word for each run of like events. The budget check comes only under the mask. */
export function storyOf(events) {
  const words = events.flatMap(({ kind, cause, message }) => {
    if (kind === 'message') return /budget/.test(message) ? 'masked message' : [];
    return kind === 'loss' ? `${cause} gap` : kind;
  });
  return words.filter((word, index) => word !== words[index - 1]);
}
export const AFTER_A_GAP = ['kernel gap', 'notice', 'masked message'];

const driverRestarts = {
  script: ({ load, unload, restart }) => `
    driver=/sys/bus/pci/drivers/mlx5_core
    more_messages() { await_count $(($(grep -c budget events) + 1)) budget events; }
    touch events; mftsh itrace -d $card -m PWR -w --json >events 2>errors & trace=$!
    more_messages
    ${unload}; await_count 1 '"loss"' events
    section unloaded ls /sys/kernel/tracing/events/mlx5
    ${load}; await_count 1 '"notice"' events; more_messages
    kill -STOP $trace
    echo $card >$driver/unbind; echo $card >$driver/bind
    kill -CONT $trace; await_count 2 '"notice"' events; more_messages
    kill -STOP $trace
    ${unload}; ${load}
    kill -CONT $trace; await_count 3 '"notice"' events; more_messages
    ${restart}; await_count 4 '"notice"' events; more_messages
    kill -STOP $trace
    echo 1 >$files/remove; echo 1 >/sys/bus/pci/rescan
    kill -CONT $trace
    section ending wait $trace
    section events cat events
    section error tail -n 1 errors
    ${INSTANCES}
    echo $card >$driver/unbind
    section unbound mftsh itrace -d $card --json
    echo $card >$driver/bind`,
  check(t, seen, { card }) {
    t.match(seen.unloaded.text, /No such file/, 'the tracepoint goes with the module');
    t.strictSame(storyOf(jsonLines(seen.events.text)), [
      'masked message',
      ...[1, 2, 3, 4].flatMap(() => AFTER_A_GAP),
    ]);
    t.equal(seen.ending.status, 1);
    t.match(failureOf(seen.error), {
      code: 'device-lost',
      message: `${card} was removed from the PCI bus`,
    });
    t.equal(seen.instances.text, '');
    t.match(jsonLines(seen.unbound.text), [{ kind: 'loss', message: `not bound to ${card}` }]);
  },
};

const READS_UNTIL_REMOVED = `
  const { existsSync } = await import("node:fs");
  try {
    for (dev.temp.read(), print("begun"); ; ) dev.temp.read();
  } catch ({ code }) {
    print(code);
  }
  while (!existsSync("again")) await sleep(50);
  open(dev.name).temp.read()`;

const removalUnderLock = {
  script: () => `
    # The VSEC is locked, and has the command mailbox's space selected.
    holds_both() { [ $(setpci -s $card cc.l) != 00000000 ] && [ $(setpci -s $card c4.w) = 0003 ]; }
    cut_off() {
      rm -f again; : >$1; mftsh -d $card -e '${READS_UNTIL_REMOVED}' >$1 2>&1 & holder=$!
      await_count 1 begun $1
      until kill -STOP $holder; sleep 0.2; holds_both; do
        kill -CONT $holder; sleep 0.05
      done
      echo 1 >$files/remove; echo 1 >/sys/bus/pci/rescan
      kill -CONT $holder; await_count 1 device-lost $1
    }
    cut_off first
    section stillHeld setpci -s $card cc.l
    section byAnother mftsh mget_temp -d $card
    touch again; wait $holder
    cut_off second
    touch again; wait $holder
    section byItself cat second
    section theirs mstreg -d $card --reg_name MTMP --indexes sensor_index=0,slot_index=0 --get`,
  check(t, { stillHeld, byAnother, byItself, theirs }) {
    t.match(stillHeld.text, /^(?!0{8})\w{8}\n$/, 'a rescan does not reset the card');
    const released = /released the VSEC .*\n.*released the ICMD .* saw the card leave the bus\n47/;
    t.match(byAnother, { status: 0, text: released });
    t.match(byItself.text, released);
    t.match(theirs.text, /^temperature +\| 0x00000178$/m);
  },
};

const UNDER_LOCKDOWN = `
    section theirs mstmcra $card 0xf0014
    section ours mftsh mcra --json $card 0xf0014
    section temperature mftsh mget_temp -d $card
    section kernelTemperature cat $files/hwmon/*/temp1_input
    section vpd mftsh -d $card --allow write --json -e "dev.vpd.set({ V3: '$level' }).readOnly.SN"
    section theirVpd lspci -vvv -s $card
    section trace mftsh itrace -d $card --count 1 --seconds 30 --json
    section mask mftsh itrace -d $card -m PWR --json
    section doctor mftsh doctor --json $card
    ${INSTANCES}`;

function checkLockedDown(t, seen, level) {
  t.not(seen.theirs.status, 0, 'mstflint is shut out');
  t.match(failureOf(seen.ours), { code: 'lockdown', message: `lockdown (${level})` });
  t.strictSame([seen.temperature.text.trim(), seen.kernelTemperature.text], ['47', '47000\n']);
  t.match(seen.theirVpd.text, RegExp(`number: ${valueOf(seen.vpd)}\n.*V3.*: ${level}\n`, 's'));
  t.match(rowsOf(seen.doctor), { config: 'failed', hwmon: 'ok', vpd: 'ok' });
  t.notMatch(seen.doctor.text, 'mftsh doctor', 'no next step leads back to doctor');
  t.equal(seen.instances.text, '');
}

const integrity = {
  script: () => `level=integrity
    mkfifo lines; mftsh -d $card --json <lines >answers 2>&1 & open=$!
    exec 5>lines; echo 'dev.cr.read(0xf0014)' >&5; touch answers; await_count 1 525 answers
    echo $level >/sys/kernel/security/lockdown
    echo 'dev.cr.read(0xf0014)' >&5; exec 5>&-; wait $open
    section whileOpen tail -n 1 answers
    ${UNDER_LOCKDOWN}`,
  check(t, seen) {
    t.match(failureOf(seen.whileOpen), { code: 'lockdown' }, 'on a card that was open already');
    checkLockedDown(t, seen, 'integrity');
    t.match(jsonLines(seen.trace.text), [{ message: 'simulated thermal report: asic 47 C' }]);
    t.match(failureOf(seen.mask), { code: 'lockdown', hint: /Leave out the mask/ });
    t.equal(rowsOf(seen.doctor).trace, 'ok');
  },
};

const confidentiality = {
  script: () => `level=confidentiality; echo $level >/sys/kernel/security/lockdown
    section kernelTrace cat /sys/kernel/tracing/trace
    ${UNDER_LOCKDOWN}`,
  check(t, seen) {
    t.match(seen.kernelTrace, { status: 1, text: /not permitted/ }, 'the kernel shuts tracefs');
    checkLockedDown(t, seen, 'confidentiality');
    t.match(failureOf(seen.trace), { code: 'lockdown', message: /forbids tracing/ });
    t.equal(rowsOf(seen.doctor).trace, 'failed');
  },
};

export const HABITS = {
  'VPD takes whole dwords': vpdWrites,
  'a trace instance inherits its options': inheritedOptions,
  'the driver restarts, and the card is removed, under a trace': driverRestarts,
  'the card is removed while its locks are held': removalUnderLock,
};

/** Lockdown lasts until the next boot, so these come last, in this order. */
export const LOCKDOWN_HABITS = {
  'lockdown for integrity': integrity,
  'lockdown for confidentiality': confidentiality,
};
