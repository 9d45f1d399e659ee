import * as z from 'zod';
import type { Decider } from './rule.js';

const promised = z.object({ target: z.number(), shortfall: z.string().optional() }).optional();
const classRule = z.object({
  precision: promised,
  recall: promised,
  giveFrom: z.number().optional(),
  withholdUnder: z.number().optional(),
});

/** A rule as a model's file and its ONNX export store it. */
export const ruleSchema: z.ZodType<Decider['rule']> = z.array(classRule.nullable()).optional();
