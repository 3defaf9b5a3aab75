// Loads the rp2350js package, and mends what it lacks for MicroPython.
import { registerHooks } from 'node:module';
import { pathToFileURL } from 'node:url';

const FLASH = 0x10000000;
const RAM = 0x20000000;
const RING_OSCILLATOR = 0x400e8;
const RANDOM_BIT = 0x20;
export const CYCLE_NS = 1e9 / 150e6;

// In the DMA (RP2350 datasheet, 12.6)
const [SNIFF_CTRL, SNIFF_DATA] = [0x454, 0x458];
const CONTROL_ALIASES = [0x0c, 0x10, 0x20, 0x30];
const SNIFF_EN = 1 << 25;
const UNPACED = 63;
const [OUT_REV, OUT_INV] = [1 << 10, 1 << 11];
const CRC32_OF_REVERSED_BITS = 1;
const POLYNOMIAL = 0x04c11db7;

// In IO_BANK0 (RP2350 datasheet, 9.11.1): four blocks of six words, with four bits for each pin
const IO_BANK = 0x40028;
const PIN_INTERRUPTS = 0x230;
const [RAISED, ENABLED, FORCED, PENDING] = [0, 1, 2, 3];
const WORDS_IN_BLOCK = 6;

// Calls that are diverted to methods below, as [the package's text, ours] for each of its files.
const DIVERTED = {
  // It decodes the GPIO coprocessor unlike the SDK's gpio_coproc.h.
  'coprocessor.js': [
    'return cp0Gpioc(core, hw0, hw1);',
    'return core.chip.gpioInstruction(core.regs.r, hw0, hw1);',
  ],
  // It lacks VRINTR, which Python's round() needs.
  'execute-fpu.js': [
    'export function fpuExecute(core, hw0, hw1) {',
    `$& if ((hw0 & 0xffbf) === 0xeeb6 && (hw1 & 0x0fd0) === 0x0a40)
      return core.chip.roundInstruction(core.regs.s, getSd(hw0, hw1), getSm(hw0, hw1));`,
  ],
};
registerHooks({
  load(url, context, next) {
    const loaded = next(url, context);
    const diverted = DIVERTED[url.split('/cortex-m33/')[1]];
    return diverted ? { ...loaded, source: String(loaded.source).replace(...diverted) } : loaded;
  },
});
const library = await import(pathToFileURL(`${process.env.RP2350JS}/dist/esm/index.js`));
export const { USBCDC, GPIOPinState } = library;

// The coprocessor's register number, and the same register's address in SIO.
const SIO_REGISTER = { 0: 0x10, 4: 0x30, 8: 0x04 };
// Its operations in their order, as offsets from that address.
const [PUT, XOR, SET, CLEAR] = [0x00, 0x18, 0x08, 0x10];
const OPERATIONS = [PUT, XOR, SET, CLEAR];

function reversed(word) {
  let result = 0;
  for (let bit = 0; bit < 32; bit++) result = (result << 1) | ((word >>> bit) & 1);
  return result;
}

/** The package's DMA has no checksum, and takes no time. This adds CRC-32 over single bytes. */
function addSniffer(mcu) {
  const { dma } = mcu;
  const read = dma.readUint32.bind(dma);
  const write = dma.writeUint32.bind(dma);
  let control = 0;
  let sum = 0;
  dma.readUint32 = (offset) => {
    if (offset !== SNIFF_DATA) return read(offset);
    const turned = control & OUT_REV ? reversed(sum) : sum;
    return (control & OUT_INV ? ~turned : turned) >>> 0;
  };
  dma.writeUint32 = (offset, value) => {
    if (offset === SNIFF_CTRL) control = value;
    else if (offset === SNIFF_DATA) sum = value;
    else write(offset, value);
    const channel = dma.channels[offset >> 6];
    if (channel && CONTROL_ALIASES.includes(offset & 0x3f)) sniff(channel, value & SNIFF_EN);
  };

  function sniff(channel, enabled) {
    if (!enabled) return;
    if (channel.dataSize !== 1 || channel.treq !== UNPACED) throw new Error('not modelled');
    channel.scheduleTransfer = () => channel.transferAlarm.schedule(CYCLE_NS);
    channel.transferFn = () => {
      channel.transfer8();
      if (!(control & 1) || ((control >> 1) & 15) !== channel.index) return;
      if (((control >> 5) & 15) !== CRC32_OF_REVERSED_BITS) throw new Error('not modelled');
      const byte = mcu.readUint8(channel.readAddr);
      for (let bit = 0; bit < 8; bit++) {
        const feedback = (sum >>> 31) ^ ((byte >> bit) & 1);
        sum = feedback ? (sum << 1) ^ POLYNOMIAL : sum << 1;
      }
    };
  }
}

/** The package decodes these registers' addresses wrongly, so no pin could interrupt the core. */
function addPinInterrupts(mcu) {
  const bank = mcu.peripherals[IO_BANK];
  const read = bank.readUint32.bind(bank);
  const write = bank.writeUint32.bind(bank);

  function decode(offset) {
    const word = (offset - PIN_INTERRUPTS) / 4;
    const block = Math.floor(word / WORDS_IN_BLOCK);
    const first = 8 * (word % WORDS_IN_BLOCK);
    return block < RAISED || block > PENDING ? [] : [block, mcu.gpio.slice(first, first + 8)];
  }

  bank.readUint32 = (offset) => {
    const [block, pins] = decode(offset);
    if (!pins) return read(offset);
    let word = 0;
    pins.forEach(({ irqStatus: raised, irqEnableMask: enabled, irqForceMask: forced }, place) => {
      word |= [raised, enabled, forced, (raised & enabled) | forced][block] << (4 * place);
    });
    return word >>> 0;
  };
  bank.writeUint32 = (offset, value) => {
    const [block, pins] = decode(offset);
    if (!pins) return write(offset, value);
    pins.forEach((pin, place) => {
      if (block === RAISED) pin.updateIRQValue((bank.rawWriteValue >>> (4 * place)) & 15);
      if (block === ENABLED) pin.irqEnableMask = (value >>> (4 * place)) & 15;
      if (block === FORCED) pin.irqForceMask = (value >>> (4 * place)) & 15;
    });
    return mcu.updateIOInterrupt();
  };
}

export class Rp2350 extends library.RP2350 {
  /** `random` gives numbers from 0 to 1, for the ring oscillator. */
  constructor(random) {
    super({ coreArch: 'arm' });
    const ignore = () => {};
    const error = (part, text) => console.error(part, text);
    this.logger = { debug: ignore, info: ignore, warn: ignore, error };
    this.clkSys = 150e6;
    this.watchdog.timer.frequency = 1e6; // the package has the RP2040's double tick
    this.peripherals[RING_OSCILLATOR].readUint32 = (offset) =>
      offset === RANDOM_BIT ? Math.round(random()) : 0xffffffff;
    addSniffer(this);
    addPinInterrupts(this);
  }

  /** MCR, MRC, MCRR or MRRC on coprocessor 0. This package has no pins from 32 up. */
  gpioInstruction(registers, first, second) {
    const twoRegisters = (first & 0x0fe0) === 0x0c40;
    const reading = first & 0x10;
    const address = SIO_REGISTER[second & 15];
    const target = (second >> 12) & 15;
    if (reading) {
      registers[target] = address === undefined ? 0 : this.sio.readUint32(address, 0) >>> 0;
      if (twoRegisters) registers[first & 15] = 0;
      return 1;
    }
    if (address === undefined) return 1;
    const write = (operation, mask) => this.sio.writeUint32(address + operation, mask >>> 0, 0);
    const code = twoRegisters ? (second >> 4) & 15 : (first >> 5) & 7;
    const value = registers[target];
    const other = registers[first & 15];
    const pin = value < 32 ? 1 << value : 0;
    if (code < 4) {
      write(OPERATIONS[code], value);
    } else if (code === 4) {
      write(other & 1 ? SET : CLEAR, pin);
    } else if (code < 8) {
      if (!twoRegisters || other & 1) write(OPERATIONS[code - 4], pin);
    } else if (other === 0) {
      write(OPERATIONS[code - 8], value);
    }
    return 1;
  }

  /** To the nearest whole number, and from a tie to the even one. */
  roundInstruction(floats, target, source) {
    const value = floats[source];
    const tie = Math.abs(value % 1) === 0.5;
    floats[target] = tie ? 2 * Math.round(value / 2) : Math.round(value);
    return 1;
  }

  // The rest only saves time.

  readUint32(address) {
    if (address >= FLASH && address < RAM && !(address & 3)) {
      return this.flash32[(address & 0xffffff) >>> 2];
    }
    return super.readUint32(address);
  }

  /** The inputs as the core and the PIO see them. Only `drivenPins` can be high. */
  gpioValues() {
    let levels = 0;
    for (const pin of this.drivenPins) {
      if (pin.inputValue) levels |= 1 << pin.index;
    }
    return levels;
  }
}
