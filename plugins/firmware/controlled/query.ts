// Firmware that controls its own update tells of itself in registers.
// Source: mstflint fw_comps_mgr/fw_comps_mgr.cpp, mlxfwops/lib/fsctrl_ops.cpp.
import {
  type AccessRegisters,
  BOOT_IMAGE_COMPONENT,
  type Context,
  type FieldValues,
  MCAM,
  MCC,
  MCDA,
  MCQI_CAPABILITIES,
  MCQI_DATA_OFFSET,
  MCQI_VERSION,
  MCQI_VERSION_TEXT_OFFSET,
  MCQS,
  MGIR,
  MGIR_PSID,
  MGIR_ROMS,
  MNVDA,
  MNVDA_DATA_OFFSET,
  MNVDA_FACTORY_VALUE,
  MQIS,
  MQIS_TEXT_OFFSET,
  MftshError,
  MqisTopic,
  NvItem,
  type RegisterLayout,
  capabilityPlace,
  decode,
  encode,
  extract,
  getRegister,
  hasCode,
} from '../../contract/index.js';
import {
  type Facts,
  NOTHING_KNOWN,
  basesOf,
  dateText,
  securityOf,
  versionText,
} from '../image/facts.js';
import { textOf } from '../image/model.js';
import { ROM_CPUS, ROM_TYPES, type RomInfo } from '../image/rom.js';
import { type UidRange, uidRange } from '../image/uids.js';
import { unlessDeclined } from '../optional.js';
import type { RouteOptions } from '../options.js';

const MOST_COMPONENTS = 64;
const NEVER_CONTROLLED = ['switchib', 'switchib2'];
/** MGIR's numbers for the kinds of ROM, from 1, as the ROMs' own. */
const ROM_KINDS = [0x10, 0x11, 0x12, 0x13, 0x21, 0x14, 0x15, 0x16];

function ask<Field extends string>(
  registers: AccessRegisters,
  layout: RegisterLayout<Field>,
  values: Partial<FieldValues<NoInfer<Field>>> = {},
): Buffer {
  return registers.access({ id: layout.id, method: 'get', data: encode(layout, values) });
}

/** Undefined if firmware lacks the register, or no MAD of this node can hold it. */
export function askIfPossible(context: Context, layout: RegisterLayout): Buffer | undefined {
  try {
    return unlessDeclined(() => ask(context.need('registers'), layout));
  } catch (error) {
    if (hasCode(error, 'unsupported')) return undefined;
    throw error;
  }
}

export function isControlled(context: Context, options: RouteOptions): boolean {
  const { chip } = context.identity();
  const namesTheFlash = [
    options.overrideCacheReplacement,
    options.useFirmware,
    options.banks,
    options.flashType,
  ].some(Boolean);
  if (
    namesTheFlash ||
    options.firmwareControl === false ||
    chip.image === 'FS2' ||
    NEVER_CONTROLLED.includes(chip.key)
  )
    return false;
  if (!context.offers('registers')) return false;
  const mask = askIfPossible(context, MCAM);
  return [MGIR, MCQS, MCQI_VERSION, MCC, MCDA, MQIS].every(({ id }) => {
    const [offset, bit] = capabilityPlace(id - 0x9000);
    return mask && extract(mask.readUInt32BE(offset), bit, 1) === 1;
  });
}

export function bootComponent(registers: AccessRegisters): number {
  for (let component_index = 0; component_index < MOST_COMPONENTS; component_index++) {
    const { identifier, last_index_flag } = getRegister(registers, MCQS, { component_index });
    if (identifier === BOOT_IMAGE_COMPONENT) return component_index;
    if (last_index_flag) break;
  }
  throw new MftshError('unsupported', 'firmware lists no boot image among its components');
}

export function componentCapabilities(
  registers: AccessRegisters,
  component_index: number,
  pending: boolean,
): FieldValues<keyof typeof MCQI_CAPABILITIES.fields> {
  const data_size = MCQI_CAPABILITIES.bytes - MCQI_DATA_OFFSET;
  return getRegister(registers, MCQI_CAPABILITIES, {
    component_index,
    read_pending_component: Number(pending),
    data_size,
  });
}

function componentVersion(
  registers: AccessRegisters,
  component_index: number,
  pending: boolean,
  isSwitch: boolean,
): Pick<Facts, 'version' | 'releaseDate' | 'productVersion'> {
  const reply = ask(registers, MCQI_VERSION, {
    component_index,
    read_pending_component: Number(pending),
    data_size: MCQI_VERSION.bytes - MCQI_DATA_OFFSET,
  });
  const { version, version_string_length, build_time_lo } = decode(MCQI_VERSION, reply);
  const text = textOf(
    reply.subarray(MCQI_VERSION_TEXT_OFFSET, MCQI_VERSION_TEXT_OFFSET + version_string_length),
  );
  // A switch's minor number does not fit its byte.
  const spelt = isSwitch
    ? /^(\d+)\.(\d+)\.(\d+)$/
        .exec(text ?? '')
        ?.slice(1)
        .map(Number)
    : undefined;
  const [major = 0, minor = 0, subMinor = 0] = spelt ?? [
    version >>> 24,
    extract(version, 16, 8),
    version & 0xffff,
  ];
  return {
    version: versionText(major, minor, subMinor),
    releaseDate: dateText(build_time_lo),
    productVersion: text,
  };
}

function boardText(registers: AccessRegisters, info_type: number): string | null {
  const read_length = MQIS.bytes - MQIS_TEXT_OFFSET;
  const parts: Buffer[] = [];
  for (let [read_offset, total] = [0, 1]; read_offset < total; read_offset += read_length) {
    const reply = unlessDeclined(() =>
      ask(registers, MQIS, {
        info_type,
        read_offset,
        read_length: read_offset === 0 ? read_length : Math.min(read_length, total - read_offset),
      }),
    );
    if (!reply) return null;
    total = decode(MQIS, reply).info_length;
    parts.push(reply.subarray(MQIS_TEXT_OFFSET, MQIS_TEXT_OFFSET + total - read_offset));
  }
  return textOf(Buffer.concat(parts));
}

function nvItem(
  registers: AccessRegisters,
  type_index: number,
  access_mode: number,
): Buffer | undefined {
  const length = MNVDA.bytes - MNVDA_DATA_OFFSET;
  return unlessDeclined(() => ask(registers, MNVDA, { length, type_index, access_mode }))?.subarray(
    MNVDA_DATA_OFFSET,
  );
}

function uidRanges(registers: AccessRegisters, mode: number, mac?: bigint): UidRange[] {
  const [bases = Buffer.alloc(16), counts = Buffer.alloc(16)] = [
    NvItem.baseIds,
    NvItem.idCounts,
  ].map((item) => nvItem(registers, item, mode));
  return [
    uidRange('GUID', bases.readBigUInt64BE(8), counts.readUInt16BE(4), null),
    uidRange('MAC', mac ?? bases.readBigUInt64BE(0), counts.readUInt16BE(6), null),
  ];
}

/** They take effect at the next reset. */
export function setBases(
  registers: AccessRegisters,
  guid: bigint | undefined,
  mac: bigint | undefined,
): void {
  const length = MNVDA.bytes - MNVDA_DATA_OFFSET;
  const data = encode(MNVDA, { length, type_index: NvItem.baseIds });
  ask(registers, MNVDA, { length, type_index: NvItem.baseIds }).copy(
    data,
    MNVDA_DATA_OFFSET,
    MNVDA_DATA_OFFSET,
  );
  if (mac !== undefined) data.writeBigUInt64BE(mac, MNVDA_DATA_OFFSET);
  if (guid !== undefined) data.writeBigUInt64BE(guid, MNVDA_DATA_OFFSET + 8);
  registers.access({ id: MNVDA.id, method: 'set', data });
}

function romsOf(general: Buffer): RomInfo[] {
  return Array.from({ length: MGIR_ROMS.most }, (_, index) => MGIR_ROMS.most - 1 - index).flatMap(
    (index) => {
      const [kinds, at] = [
        general.readUInt8(MGIR_ROMS.kinds + index),
        MGIR_ROMS.versions + index * 4,
      ];
      if ((kinds & 0xf) === 0) return [];
      const version = [general[at], general[at + 1], general.readUInt16BE(at + 2)].join('.');
      const type = ROM_TYPES[ROM_KINDS[(kinds & 0xf) - 1] ?? 0] ?? 'unknown';
      return {
        type,
        version,
        deviceId: null,
        port: null,
        protocol: null,
        cpu: ROM_CPUS[kinds >> 4] ?? null,
      };
    },
  );
}

export function isSecure(context: Context): boolean {
  return getRegister(context.need('registers'), MGIR).secured === 1;
}

export function controlledFacts(context: Context): Facts {
  const { chip, hardwareId, revision } = context.identity();
  const registers = context.need('registers');
  const component = bootComponent(registers);
  const running = componentVersion(registers, component, false, chip.kind === 'switch');
  const pending = unlessDeclined(() =>
    componentVersion(registers, component, true, chip.kind === 'switch'),
  );
  const general = ask(registers, MGIR);
  const fields = decode(MGIR, general);
  const psid = textOf(general.subarray(MGIR_PSID.offset, MGIR_PSID.offset + MGIR_PSID.bytes));
  const factoryMac =
    (BigInt(fields.manufacturing_base_mac_47_32) << 32n) |
    BigInt(fields.manufacturing_base_mac_31_0);
  return {
    ...NOTHING_KNOWN,
    format: chip.image,
    ...(pending?.version ? pending : running),
    productVersion: running.productVersion,
    runningVersion: running.version,
    pending: !!pending?.version,
    issuVersion: fields.isfu_major || null,
    partNumber: boardText(registers, MqisTopic.partNumber),
    description: boardText(registers, MqisTopic.description),
    imageVsd: boardText(registers, MqisTopic.imageVsd),
    vsd: boardText(registers, MqisTopic.deviceVsd),
    roms: romsOf(general),
    deviceId: fields.device_id,
    ...basesOf(uidRanges(registers, 0)),
    originalUids: uidRanges(registers, MNVDA_FACTORY_VALUE, factoryMac),
    psid,
    originalPsid: psid,
    security: securityOf(fields.secured, fields.signed_fw, fields.debug),
    updateMethod: 'fw_ctrl',
    chips: [{ hardwareId, revision }],
  };
}
