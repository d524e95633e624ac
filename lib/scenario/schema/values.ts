// Kinds of value that several sections take.
import { z } from 'zod';
import { LIMITS } from '../../limits.js';

export const count = (least: number, most: number): z.ZodNumber => z.number().int().min(least).max(most);
export const share = z.number().min(0).max(1);
export const slots = count(1, 2 ** 31);
export const path = z.string().min(1);
/** Ids are text, but a numbered cell is naturally written without quotes. */
export const id = z.union([z.string().min(1).max(LIMITS.idLength), z.int()]).transform(String);
