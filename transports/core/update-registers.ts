// The access registers through which firmware is written, updated and locked.
// Source: mstflint tools_layouts/adb/prm/hca/ext/register_access_table.adb; MFAI from
// tools_layouts/cibfw_layouts.c; MVTS, MLOCK and MNVDA's items from tools_layouts/tools_open_layouts.c.
import { layout } from './register-layout.js';

export const MFBE = layout({
  name: 'MFBE',
  id: 0x9012,
  bytes: 0x0c,
  fields: { fs: [0x00, 4, 2], bulk_64kb_erase: [0x00, 29, 1], address: [0x08, 0, 32] },
  indexes: ['fs', 'address'],
});

/** The count is a log2, of small sectors if the block size is 0. */
export const MFMC = layout({
  name: 'MFMC',
  id: 0x9013,
  bytes: 0x1c,
  fields: {
    fs: [0x00, 4, 2],
    wrp_block_count: [0x04, 0, 8],
    block_size: [0x04, 16, 2],
    wrp_en: [0x04, 31, 1],
  },
  indexes: ['fs'],
});

export const MFAI = layout({
  name: 'MFAI',
  id: 0x9029,
  bytes: 0x10,
  fields: { address: [0x00, 0, 24], use_address: [0x00, 30, 1] },
});

export const MFRL = layout({
  name: 'MFRL',
  id: 0x9028,
  bytes: 0x08,
  fields: { reset_trigger: [0x04, 0, 8] },
});
export const MFRL_WARM_REBOOT = 0x40;

export const MVTS = layout({
  name: 'MVTS',
  id: 0x902c,
  bytes: 0x14,
  fields: { running_flag: [0x00, 30, 1] },
});
export const MVTS_STAMP_OFFSET = 0x04;

export const MLOCK = layout({
  name: 'MLOCK',
  id: 0x402d,
  bytes: 0x10,
  fields: { operation: [0x00, 0, 8] },
});
export const MLOCK_KEY_OFFSET = 0x08;

export const MCQS = layout({
  name: 'MCQS',
  id: 0x9060,
  bytes: 0x10,
  fields: {
    component_index: [0x00, 0, 16],
    last_index_flag: [0x00, 31, 1],
    identifier: [0x04, 0, 16],
    component_update_state: [0x08, 0, 4],
    component_status: [0x08, 4, 5],
  },
  indexes: ['component_index'],
});
export const BOOT_IMAGE_COMPONENT = 1;

const MCQI_HEADER = {
  component_index: [0x00, 0, 16],
  read_pending_component: [0x00, 31, 1],
  info_type: [0x08, 0, 5],
  info_size: [0x0c, 0, 32],
  data_size: [0x14, 0, 16],
} as const;
export const MCQI_DATA_OFFSET = 0x18;

export const MCQI_CAPABILITIES = layout({
  name: 'MCQI',
  id: 0x9061,
  bytes: 0x2c,
  fields: {
    ...MCQI_HEADER,
    supported_info_bitmask: [0x18, 0, 32],
    component_size: [0x1c, 0, 32],
    max_component_size: [0x20, 0, 32],
    mcda_max_write_size: [0x24, 0, 16],
    log_mcda_word_size: [0x24, 28, 4],
    match_psid: [0x28, 28, 1],
    match_chip_id: [0x28, 29, 1],
    rd_en: [0x28, 31, 1],
  },
  indexes: ['component_index', 'read_pending_component'],
  selector: ['info_type', 0],
});

/** The low dword of the build time is the date, in BCD. */
export const MCQI_VERSION = layout({
  name: 'MCQI',
  id: 0x9061,
  bytes: 0x94,
  fields: {
    ...MCQI_HEADER,
    version_string_length: [0x18, 0, 8],
    build_time_valid: [0x18, 29, 1],
    version: [0x1c, 0, 32],
    build_time_lo: [0x24, 0, 32],
  },
  indexes: ['component_index', 'read_pending_component'],
  selector: ['info_type', 1],
});
export const MCQI_VERSION_TEXT_OFFSET = 0x38;

export const MCC = layout({
  name: 'MCC',
  id: 0x9062,
  bytes: 0x20,
  fields: {
    instruction: [0x00, 0, 8],
    component_index: [0x04, 0, 16],
    update_handle: [0x08, 0, 24],
    control_state: [0x0c, 0, 4],
    error_code: [0x0c, 8, 8],
    component_size: [0x10, 0, 32],
  },
  indexes: ['component_index'],
});

export const MccInstruction = {
  lock: 1,
  release: 2,
  update: 3,
  verify: 4,
  activate: 6,
  read: 7,
  cancel: 8,
  forceRelease: 0xa,
  readPending: 0xb,
} as const;

export const MccState = {
  idle: 0,
  locked: 1,
  initialising: 2,
  download: 3,
  verify: 4,
  upload: 7,
  uploadPending: 8,
} as const;

/** Data follows the header, in MFBA's byte order. */
export const MCDA = layout({
  name: 'MCDA',
  id: 0x9063,
  bytes: 0x90,
  fields: { update_handle: [0x00, 0, 24], offset: [0x04, 0, 32], size: [0x08, 0, 16] },
});
export const MCDA_DATA_OFFSET = 0x10;

export const MQIS = layout({
  name: 'MQIS',
  id: 0x9064,
  bytes: 0x18,
  fields: {
    info_type: [0x00, 0, 8],
    info_length: [0x04, 0, 16],
    read_length: [0x08, 0, 16],
    read_offset: [0x08, 16, 16],
  },
  indexes: ['info_type', 'read_offset'],
});
export const MQIS_TEXT_OFFSET = 0x10;
export const MqisTopic = { partNumber: 1, description: 2, imageVsd: 3, deviceVsd: 4 } as const;

export const MNVDA = layout({
  name: 'MNVDA',
  id: 0x9024,
  bytes: 0x1c,
  fields: { length: [0x00, 0, 9], access_mode: [0x00, 22, 2], type_index: [0x04, 0, 24] },
  indexes: ['access_mode', 'type_index'],
});
export const MNVDA_DATA_OFFSET = 0x0c;
export const MNVDA_FACTORY_VALUE = 2;
/** The first is a MAC and a GUID of 8 bytes each. The second has their counts at 6 and 4. */
export const NvItem = { baseIds: 2, idCounts: 3 } as const;
