# The build context is dist/cloud. ONNX Runtime's CUDA provider needs CUDA 13 and cuDNN 9.
FROM node:24-bookworm AS native
WORKDIR /opt/nodejs
COPY native/package.json .
# The install script downloads the CUDA provider, and npm does not run it unasked.
RUN npm install --ignore-scripts --omit=dev \
 && cd node_modules/onnxruntime-node \
 && node script/install \
 && test -f bin/napi-v6/linux/x64/libonnxruntime_providers_cuda.so \
 && rm -rf bin/napi-v6/darwin bin/napi-v6/win32 bin/napi-v6/linux/arm64
# For users' TensorFlow models, which run on the CPU. Its script downloads libtensorflow, and builds the binding
# where there is none to download.
RUN npm install --ignore-scripts --omit=dev @tensorflow/tfjs-node@4.22.0 \
 && cd node_modules/@tensorflow/tfjs-node \
 && npm run install \
 && node -e "require('./')"

FROM nvidia/cuda:13.0.1-cudnn-runtime-ubuntu24.04
COPY --from=native /usr/local/bin/node /usr/local/bin/node
COPY --from=native /opt/nodejs/node_modules /opt/nodejs/node_modules
COPY library /opt/nodejs/node_modules/graft-vision
COPY functions/container /opt/graft
ENV NODE_PATH=/opt/nodejs/node_modules ORT_DISABLE_TELEMETRY=1 UV_THREADPOOL_SIZE=16
WORKDIR /opt/graft
USER ubuntu
# NVIDIA's entry point prints a banner into the JSON log.
ENTRYPOINT []
