export type I2cProbeResult = 'present' | 'absent' | 'busy' | 'timeout' | 'skipped';

export interface I2cBus {
  probe(address: number, method: 'quickWrite' | 'readByte'): I2cProbeResult;
}
