// What firmware that controls its own update says of its images and its board.
import { RegisterStatus } from '../../core/register-framing.js';
import { decode, encode } from '../../core/register-layout.js';
import {
  BOOT_IMAGE_COMPONENT,
  MCC,
  MCDA,
  MCQI_CAPABILITIES,
  MCQI_DATA_OFFSET,
  MCQI_VERSION,
  MCQI_VERSION_TEXT_OFFSET,
  MCQS,
  MNVDA,
  MNVDA_DATA_OFFSET,
  MNVDA_FACTORY_VALUE,
  MQIS,
  MQIS_TEXT_OFFSET,
  MqisTopic,
  NvItem,
} from '../../core/update-registers.js';
import type { RunningImage } from '../board.js';
import { deviceDataOf, textOf } from '../images/boot-rom.js';
import { BUILD_DATE } from '../images/parts.js';
import type { FlashArray } from './flash-array.js';
import type { CardParts, RegisterHandler, RegisterHandlers } from './parts.js';
import { LARGEST_WRITE_BYTES, UpdateMachine } from './update-machine.js';

const { ok, badParameter } = RegisterStatus;
const Section = { imageInfo: 0x10, mfgInfo: 0xe0, devInfo: 0xe1 };
const UpdateState = { active: 3, awaitingReset: 4 };
const IN_USE = 2;

function describeVersion(data: Buffer, { version }: RunningImage, date: number): void {
  const [major, minor, subMinor] = version;
  const text = `${major}.${minor}.${String(subMinor).padStart(4, '0')}\0`;
  const packed = (major * 2 ** 24 + ((minor & 0xff) << 16) + subMinor) >>> 0;
  const info_size = MCQI_VERSION.bytes - MCQI_DATA_OFFSET;
  encode(
    MCQI_VERSION,
    {
      info_size,
      version: packed,
      version_string_length: text.length,
      build_time_valid: 1,
      build_time_lo: date,
    },
    data,
  );
  data.write(text, MCQI_VERSION_TEXT_OFFSET, 'latin1');
}

export function updateHandlers(parts: CardParts, flash: () => FlashArray): RegisterHandlers {
  const { board, spec, settings } = parts;
  const machine = new UpdateMachine(parts, flash);
  const infoOf = (image = machine.running): Buffer | undefined =>
    image?.entries.find(({ type }) => type === Section.imageInfo)?.data;
  const deviceSection = (wanted: number): Buffer =>
    deviceDataOf(flash().contents, spec.chip).find(
      ({ type, data }) => type === wanted && data[0] !== 0xff && data[0] !== 0,
    )?.data ?? Buffer.alloc(0x200);

  const status: RegisterHandler = {
    leastBytes: MCQS.bytes,
    get(data) {
      if (decode(MCQS, data).component_index !== 0) return badParameter;
      const component_update_state = machine.pending
        ? UpdateState.awaitingReset
        : UpdateState.active;
      encode(
        MCQS,
        {
          last_index_flag: 1,
          identifier: BOOT_IMAGE_COMPONENT,
          component_update_state,
          component_status: IN_USE,
        },
        data,
      );
      return ok;
    },
  };

  const information: RegisterHandler = {
    leastBytes: MCQI_CAPABILITIES.bytes,
    get(data) {
      const { info_type, read_pending_component } = decode(MCQI_CAPABILITIES, data);
      const image = read_pending_component ? machine.pending : machine.running;
      if (read_pending_component && !image) return badParameter;
      data.fill(0, MCQI_DATA_OFFSET);
      if (info_type === MCQI_VERSION.selector?.[1] && data.length >= MCQI_VERSION.bytes) {
        describeVersion(
          data,
          read_pending_component && image ? image : board,
          infoOf(image)?.readUInt32BE(0x10) ?? BUILD_DATE,
        );
        return ok;
      }
      if (info_type !== 0) return badParameter;
      const sizes = {
        component_size: image?.bytes ?? 0,
        max_component_size: flash().contents.length / 2,
        mcda_max_write_size: LARGEST_WRITE_BYTES,
      };
      const info_size = MCQI_CAPABILITIES.bytes - MCQI_DATA_OFFSET;
      encode(
        MCQI_CAPABILITIES,
        {
          info_size,
          supported_info_bitmask: 3,
          ...sizes,
          log_mcda_word_size: 2,
          match_psid: 1,
          match_chip_id: 1,
          rd_en: 1,
        },
        data,
      );
      return ok;
    },
  };

  const strings: RegisterHandler = {
    leastBytes: MQIS.bytes,
    get(data) {
      const { info_type, read_offset, read_length } = decode(MQIS, data);
      const info = infoOf() ?? Buffer.alloc(0x400);
      const field = {
        [MqisTopic.partNumber]: info.subarray(0x340, 0x380),
        [MqisTopic.description]: info.subarray(0x1d0, 0x2d0),
        [MqisTopic.imageVsd]: info.subarray(0x38, 0x108),
        [MqisTopic.deviceVsd]: deviceSection(Section.devInfo).subarray(0x70, 0x140),
      }[info_type];
      if (!field) return badParameter;
      const text = textOf(field);
      const written = data
        .fill(0, MQIS_TEXT_OFFSET)
        .write(text.slice(read_offset, read_offset + read_length), MQIS_TEXT_OFFSET, 'latin1');
      encode(MQIS, { info_length: text.length, read_length: written }, data);
      return ok;
    },
  };

  const configuration: RegisterHandler = {
    leastBytes: MNVDA.bytes,
    get(data) {
      const { type_index, access_mode } = decode(MNVDA, data);
      const isFactory = access_mode === MNVDA_FACTORY_VALUE;
      const uids = deviceSection(isFactory ? Section.mfgInfo : Section.devInfo).subarray(
        0x20,
        0x40,
      );
      const item = data.subarray(MNVDA_DATA_OFFSET).fill(0);
      if (type_index === NvItem.idCounts)
        item.set([0, uids.readUInt8(3), 0, uids.readUInt8(0x13)], 4);
      else if (type_index !== NvItem.baseIds) return badParameter;
      else if (settings.baseIds !== null && !isFactory) item.write(settings.baseIds, 'hex');
      else item.set(Buffer.concat([uids.subarray(0x18), uids.subarray(8, 0x10)]));
      return ok;
    },
    set(data) {
      if (decode(MNVDA, data).type_index !== NvItem.baseIds) return badParameter;
      settings.baseIds = data.toString('hex', MNVDA_DATA_OFFSET, MNVDA.bytes);
      return ok;
    },
  };

  return new Map([
    [MCQS.id, status],
    [MCQI_VERSION.id, information],
    [MCC.id, machine.control],
    [MCDA.id, machine.data],
    [MQIS.id, strings],
    [MNVDA.id, configuration],
  ]);
}
