// Error injection through register PTER, on a card that says that it has it.
import {
  BitError,
  type Context,
  InjectionStatus,
  MftshError,
  PCAM,
  PTER_BITS,
  PTER_PACKETS,
  type PacketDropper,
  PacketError,
  type RegisterLayout,
  capabilityPlace,
  decode,
  encode,
  extract,
  getRegister,
  unlessRefused,
} from '../contract/index.js';

export interface InjectionState {
  readonly port: number;
  /** It stays so until the port has sent enough: an idle port sends nothing. */
  readonly armed: boolean;
  readonly remaining: number;
  readonly bitErrors: boolean;
}

export const MOST_PACKETS = 31;
/** 0xffff units of 10 ms would never stop. */
export const MOST_SECONDS = 655;
const REFUSALS: Partial<Record<number, string>> = {
  [InjectionStatus.noInjector]: 'no injector is free',
  [InjectionStatus.portDown]: 'the port is not up',
  [InjectionStatus.badRate]: 'that error rate is out of its range',
};

function checkOffered(context: Context): void {
  const { chip } = context.identity();
  if (chip.image === 'FS2') {
    throw new MftshError(
      'no-public-mechanism',
      `no public mechanism spoils a packet on ${chip.name}`,
      {
        hint: 'A plugin can supply one. Otherwise inject from the far end of the link.',
      },
    );
  }
  const [offset, bit] = capabilityPlace(PTER_PACKETS.id & 0x7f);
  const reply = unlessRefused(() =>
    context.need('registers').access({ id: PCAM.id, method: 'get', data: encode(PCAM, {}) }),
  );
  if (reply && extract(reply.readUInt32BE(offset), bit, 1)) return;
  throw new MftshError(
    'unsupported',
    `the firmware of ${context.device.name} offers no error injection (PTER)`,
  );
}

function send(
  context: Context,
  page: RegisterLayout,
  fields: { local_port: number } & Record<string, number>,
): void {
  const reply = context
    .need('registers')
    .access({ id: page.id, method: 'set', data: encode(page, fields) });
  const { status } = decode(PTER_PACKETS, reply);
  if (status === InjectionStatus.ok) return;
  const reason = REFUSALS[status] ?? `status ${status}`;
  throw new MftshError(
    'firmware-refused',
    `${context.device.name}, port ${fields.local_port}: ${reason}`,
    { status },
  );
}

/** The first of `wanted` that the port can inject. */
function chooseType(
  context: Context,
  page: RegisterLayout,
  port: number,
  wanted: number[],
  what: string,
): number {
  const offered =
    getRegister(context.need('registers'), page, { local_port: port }).error_type_cap ?? 0;
  const type = wanted.find((each) => offered & each);
  if (type !== undefined) return type;
  throw new MftshError('unsupported', `port ${port} of ${context.device.name} cannot ${what}`);
}

function pterDropper(context: Context): PacketDropper {
  checkOffered(context);
  return {
    ports: context.device.port.list().map(({ port }) => port),
    arm(local_port, error_count): void {
      const error_type_admin =
        error_count === 0
          ? PacketError.none
          : chooseType(
              context,
              PTER_PACKETS,
              local_port,
              [PacketError.icrc, PacketError.vcrc],
              'spoil data packets',
            );
      send(context, PTER_PACKETS, { local_port, error_type_admin, error_count });
    },
    remaining: (local_port) =>
      getRegister(context.need('registers'), PTER_PACKETS, { local_port }).error_count,
  };
}

export class Injector {
  readonly #context: Context;
  readonly #dropper: PacketDropper;
  readonly #hasPter: boolean;
  readonly #ports: readonly number[];

  /** It works on those of `wanted` that exist, or else on every port. */
  constructor(context: Context, wanted: number | readonly number[] | undefined) {
    const supplied = context.backend('packetDrop');
    this.#context = context;
    this.#dropper = (supplied ?? pterDropper)(context);
    this.#hasPter = !supplied;
    const { ports } = this.#dropper;
    this.#ports = ports.filter((each) => [wanted ?? each].flat().includes(each));
    if (this.#ports.length > 0) return;
    throw new MftshError(
      'bad-argument',
      `${context.device.name} has no port ${String(wanted ?? 'at all')}`,
      { hint: ports.length > 0 ? `Choose from: ${ports.join(', ')}.` : undefined },
    );
  }

  status(): InjectionState[] {
    return this.#ports.map((port) => {
      const remaining = this.#dropper.remaining(port);
      return { port, armed: remaining > 0, remaining, bitErrors: this.#injectsBits(port) };
    });
  }

  /** If a port refuses, those armed before it are disarmed. */
  drop(count: number): InjectionState[] {
    const armed: number[] = [];
    try {
      for (const port of this.#ports) {
        this.#dropper.arm(port, count);
        armed.push(port);
      }
    } catch (error) {
      for (const port of armed) this.#dropper.arm(port, 0);
      if (error instanceof MftshError && armed.length > 0)
        error.message += `; port ${armed.join(', ')} was armed for a moment`;
      throw error;
    }
    return this.status();
  }

  /** The card itself stops when the time is up, whatever becomes of this process. */
  bitErrors(rate: number, seconds: number): InjectionState[] {
    const context = this.#context;
    if (!this.#hasPter) checkOffered(context);
    const [ber_mantissa = 0, exponent = 0] = rate.toExponential(0).split('e').map(Number);
    for (const local_port of this.#ports) {
      const error_type_admin = chooseType(
        context,
        PTER_BITS,
        local_port,
        [BitError.effective, BitError.raw],
        'inject bit errors',
      );
      send(context, PTER_BITS, {
        local_port,
        error_type_admin,
        ber_mantissa,
        ber_exp: -exponent,
        error_injection_time: Math.max(1, Math.round(seconds * 100)),
      });
    }
    return this.status();
  }

  disarm(): InjectionState[] {
    for (const { port, armed, bitErrors } of this.status()) {
      if (armed) this.#dropper.arm(port, 0);
      if (bitErrors)
        send(this.#context, PTER_BITS, { local_port: port, error_type_admin: BitError.none });
    }
    return this.status();
  }

  #injectsBits(local_port: number): boolean {
    if (!this.#hasPter) return false;
    return !!unlessRefused(() =>
      getRegister(this.#context.need('registers'), PTER_BITS, { local_port }),
    )?.error_type_oper;
  }
}
