// The `radio` of a slot: those keys of a scenario's radio that turn received power into a rate.
import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { curveFault, linkModel } from '../model/radio/link-model.js';
import { carrierFault, impliedCarrier, presetOf } from '../model/radio/presets.js';
import type { CurvePoint, LinkSettings } from '../model/settings.js';
import { between, list, mismatch, number, object } from './fields.js';

export interface SlotRadio {
  preset?: 'paper' | 'lte';
  linkCurve?: { points: [sinrDb: number, mbpsPerRb: number][] };
  controlFloorDb?: number;
  bandwidthMHz?: number;
  resourceBlocks?: number;
  interferenceFactor?: number;
  noiseDbmPerHz?: number;
}

const RANGES = {
  controlFloorDb: [-100, 200],
  bandwidthMHz: [1e-6, 1e5],
  resourceBlocks: [1, LIMITS.resourceBlocks],
  interferenceFactor: [0, 1],
  noiseDbmPerHz: [-250, -50],
};

export function checkRadio(value: unknown): void {
  const radio = object(value, 'radio', ['preset', 'linkCurve', ...Object.keys(RANGES)]);
  if (radio.preset !== undefined && radio.preset !== 'paper' && radio.preset !== 'lte')
    throw mismatch(radio.preset, 'radio.preset', '"paper" or "lte"');
  for (const [key, [least, most]] of Object.entries(RANGES))
    if (radio[key] !== undefined) between(radio[key], `radio.${key}`, least, most);
  number(radio.resourceBlocks ?? 1, 'radio.resourceBlocks', LIMITS.resourceBlocks, true);
  const fault = carrierFault(radio);
  if (fault) throw new InputError(`radio.bandwidthMHz: ${fault}`);
  if (radio.linkCurve !== undefined)
    checkCurve(object(radio.linkCurve, 'radio.linkCurve', ['points']).points);
}

function checkCurve(value: unknown): void {
  const place = 'radio.linkCurve.points';
  const points = list(value, place, LIMITS.curvePoints);
  for (const [index, point] of points.entries()) {
    const at = `${place}[${index}]`;
    if (!Array.isArray(point) || point.length !== 2) throw mismatch(point, at, 'a pair [sinrDb, mbpsPerRb]');
    between(point[0], `${at}[0]`, -100, 300);
    between(point[1], `${at}[1]`, 0, 1e6);
  }
  const fault = curveFault(points as CurvePoint[]);
  if (fault) throw new InputError(`${place}[${fault.point}]: ${fault.cause}`);
}

/** The defaults are a scenario's. */
export function toLinkSettings(radio: SlotRadio = {}): LinkSettings {
  const {
    linkCurve,
    controlFloorDb,
    bandwidthMHz = 20,
    resourceBlocks = 100,
    interferenceFactor = 0.03,
    noiseDbmPerHz = -174,
  } = { ...radio, ...impliedCarrier(radio) };
  const preset = presetOf(radio);
  return {
    preset,
    linkCurve,
    controlFloorDb,
    bandwidthMHz,
    resourceBlocks,
    interferenceFactor,
    noiseDbmPerHz,
  };
}

/** Writes out what the preset sets, so that a reader needs no table of presets. */
export function toSlotRadio(radio: LinkSettings): SlotRadio {
  const { preset = 'paper', bandwidthMHz, resourceBlocks, noiseDbmPerHz } = radio;
  const { curve, controlFloorDb, interferenceFactor } = linkModel(radio);
  return {
    preset,
    ...(curve && { linkCurve: { points: [...curve] } }),
    ...(controlFloorDb !== undefined && { controlFloorDb }),
    bandwidthMHz,
    resourceBlocks,
    interferenceFactor,
    noiseDbmPerHz,
  };
}
