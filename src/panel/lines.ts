import { isDeepStrictEqual } from 'node:util';
import type { Bias, LineLocation } from '../world/index.js';
import type { MergedNode } from './merged-node.js';
import type { InterruptWiring, PinWiring, Trigger } from './panel.js';

const GPIO_ACTIVE_LOW = 0x01;
const GPIO_SINGLE_ENDED = 0x02;
const GPIO_OPEN_DRAIN = 0x04;
const gpioBiasFlags: readonly [number, Bias][] = [
  [0x10, 'pull-up'],
  [0x20, 'pull-down'],
  [0x40, 'disabled'],
];
const broadcomPulls: readonly Bias[] = ['disabled', 'pull-down', 'pull-up'];
const genericBiases: readonly [string, Bias][] = [
  ['bias-pull-up', 'pull-up'],
  ['bias-pull-down', 'pull-down'],
  ['bias-disable', 'disabled'],
];
const triggers: Readonly<Record<number, Trigger>> = {
  1: 'rising',
  2: 'falling',
  3: 'both',
  4: 'high',
  8: 'low',
};

function biasInGroup(group: MergedNode, offset: number): Bias | undefined {
  const pins =
    group.cells('brcm,pins') ??
    group
      .text('pins')
      ?.split('\0')
      .map((pin) => Number(pin.replace('gpio', '')));
  const index = pins?.indexOf(offset) ?? -1;
  if (index < 0) return undefined;
  const pulls = group.cells('brcm,pull');
  if (pulls) return broadcomPulls[pulls[pulls.length === 1 ? 0 : index] ?? -1];
  return genericBiases.find(([property]) => group.sourceOf(property))?.[1];
}

/** The kernel applies `pinctrl-0` when a driver binds. None does here, so we ask for the bias ourselves. */
function pinctrlBias(node: MergedNode, offset: number): Bias {
  for (const owner of [node, node.parent]) {
    for (const cell of owner?.cells('pinctrl-0')?.keys() ?? []) {
      for (const group of owner!.follow('pinctrl-0', cell)?.walk() ?? []) {
        const bias = biasInGroup(group, offset);
        if (bias) return bias;
      }
    }
  }
  return 'as-is';
}

function lineOn(
  node: MergedNode,
  property: string,
  controller: MergedNode | undefined,
  offset: number,
): LineLocation {
  const reference = controller?.reference;
  if (reference) return { controller: reference, offset };
  return node.fail(
    property,
    `${property} does not name a GPIO controller`,
    'Refer to one by its label, such as &gpio.',
  );
}

export function readPin(node: MergedNode, property: string): PinWiring {
  const [, offset = 0, flags = 0] = node.cells(property) ?? [];
  return {
    line: lineOn(node, property, node.follow(property), offset),
    activeLow: (flags & GPIO_ACTIVE_LOW) !== 0,
    bias: gpioBiasFlags.find(([flag]) => flags & flag)?.[1] ?? pinctrlBias(node, offset),
    ...(flags & GPIO_SINGLE_ENDED ? { drive: flags & GPIO_OPEN_DRAIN ? 'open-drain' : 'open-source' } : {}),
  };
}

function interruptParent(node: MergedNode): MergedNode | undefined {
  for (let owner: MergedNode | undefined = node; owner; owner = owner.parent) {
    if (owner.sourceOf('interrupt-parent')) return owner.follow('interrupt-parent');
  }
  return node.fail(
    'interrupts',
    'interrupts has no interrupt-parent to go with it',
    'Add interrupt-parent = <&gpio>;',
  );
}

export function readInterrupt(
  node: MergedNode,
  pins: Readonly<Record<string, PinWiring>>,
): InterruptWiring | undefined {
  const property = ['interrupts-extended', 'interrupts'].find((name) => node.sourceOf(name));
  if (!property) {
    const pin = pins['irq-gpios'] ?? pins['interrupt-gpios'];
    return pin && { line: pin.line, bias: pin.bias, trigger: pin.activeLow ? 'falling' : 'rising' };
  }

  const isExtended = property === 'interrupts-extended';
  const [offset, flags = 0] = node.cells(property)?.slice(isExtended ? 1 : 0) ?? [];
  const trigger = triggers[flags & 0x0f];
  if (offset === undefined || (flags !== 0 && !trigger)) {
    node.fail(
      property,
      offset === undefined ? `${property} names no line` : `${flags} is not a kind of interrupt`,
      `Write ${property} = <${isExtended ? '&gpio ' : ''}LINE KIND>; where KIND is 1 (rising), 2 (falling), 3 (both), 4 (high) or 8 (low).`,
    );
  }
  const line = lineOn(node, property, isExtended ? node.follow(property) : interruptParent(node), offset);
  const sameLine = Object.values(pins).find((pin) => isDeepStrictEqual(pin.line, line));
  return { line, bias: sameLine?.bias ?? pinctrlBias(node, offset), ...(trigger && { trigger }) };
}
