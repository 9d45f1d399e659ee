/** The metadata by which an ONNX file says that it takes RGB from 0 to 255. */
export const RAW_PIXELS = { 'Image.NominalPixelRange': 'NominalRange_0_255' };
