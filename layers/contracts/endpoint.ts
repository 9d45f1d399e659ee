/** What `graft serve` takes and gives. Its OpenAPI description is made from these. */

import * as z from 'zod';

const truth = z.enum(['true', 'false'], { error: 'true or false' }).transform((text) => text === 'true');

export const predictQuery = z.strictObject({
  name: z.string({ error: 'one name' }).optional().describe('The origin of an image that is sent as the body.'),
  topK: z.coerce
    .number({ error: 'a whole number, 1 or more' })
    .int()
    .min(1)
    .optional()
    .describe('Also gives this many of the likeliest classes.'),
  minConfidence: z.coerce
    .number({ error: 'a probability from 0 to 1' })
    .min(0)
    .max(1)
    .optional()
    .describe('Leaves an image below this probability unlabelled.'),
  rejectUnfamiliar: truth.optional().describe('Leaves an image that is unlike the training set unlabelled.'),
});

export const explainQuery = predictQuery.extend({
  for: z
    .string({ error: "one of the model's labels" })
    .optional()
    .describe('The label to explain. By default, the predicted ones.'),
});

const base64File = z.string().describe("An image file's bytes in base64, or as a data URL.");

export const imagesInJson = z.union([
  z.strictObject({ image: base64File }),
  z.strictObject({ images: z.array(base64File).min(1) }),
]);

export const predictionRow = z.object({
  origin: z.string().describe("The file's name in a form, or else the query's name, or else its position from 0."),
  prediction: z.string().nullable().optional().describe('Null when it is left unlabelled.'),
  predictions: z.array(z.string()).nullable().optional().describe('In its place, from a model of several labels.'),
  reason: z.string().optional().describe('Why a label was withheld, if any was.'),
  probability: z.record(z.string(), z.number()).optional().describe('By label. Absent for ImageNet.'),
  rawPrediction: z.array(z.number()).optional(),
  top: z.array(z.object({ class: z.string(), description: z.string().optional(), probability: z.number() })).optional(),
  familiarity: z.number().optional(),
  unfamiliar: z.boolean().optional(),
  stage: z.literal([1, 2]).optional(),
  error: z.string().optional().describe('Why the file is not a usable image. The row then has no results.'),
  modelVersion: z.string().optional().describe('The version that answered. Absent if Graft did not train the model.'),
});

export const explanationRow = predictionRow.extend({
  heatMaps: z
    .array(
      z.object({
        label: z.string(),
        probability: z.number(),
        logit: z.number().describe('What the values add up to.'),
        exact: z.boolean(),
        width: z.int(),
        height: z.int(),
        values: z.array(z.number()).describe('Over the whole upright image, row after row.'),
      }),
    )
    .optional(),
  picture: z.string().optional().describe('The image as a JPEG, in a data URI.'),
  overlays: z
    .array(z.object({ source: z.string(), aspect: z.number() }))
    .optional()
    .describe('Each heat map as a PNG, to stretch over the picture.'),
  note: z.string().optional().describe('Why there is no heat map, or what it leaves out.'),
});

export const health = z.object({
  status: z.literal('ok'),
  model: z.string(),
  modelVersion: z.string(),
  labels: z.array(z.string()).optional(),
  multiLabel: z.boolean(),
  queuedBytes: z.int(),
  warning: z.string().optional().describe("Set while the model's file has changed and cannot be taken up."),
});

export const failure = z.object({ error: z.string() });

export type ExplainQuery = z.output<typeof explainQuery>;
export type ExplanationAnswer = z.output<typeof explanationRow>;
export type Health = z.output<typeof health>;
