#!/usr/bin/env bash
# Writes the files that ffmpeg encodes, into the folder that it is run in.
set -euo pipefail
pair='0.8*sin(880*PI*t)|0.4*sin(2000*PI*t)'
six=$(for hz in 300 500 700 60 900 1100; do printf '0.4*sin(2*%s*PI*t)|' "$hz"; done)
aac='-c:a aac -b:a 64k'
video='-f lavfi -i color=s=16x16:r=4:d=1.5 -c:v mpeg4'

# name, signal, rate, seconds, options
make() {
  # shellcheck disable=SC2086
  ffmpeg -v error -y -nostdin -f lavfi -i "aevalsrc=$2:s=$3:d=$4" ${5:-} -bitexact "$1"
}
make aac.m4a "$pair" 8000 1.5 "$aac -movflags faststart"
make aac.aac "$pair" 8000 1.5 "$aac"
make aac-fragments.m4a "$pair" 8000 1.5 "$aac -frag_duration 300000 -movflags delay_moov"
make aac-video.mp4 "$pair" 8000 1.5 "$video $aac -movflags faststart"
make aac-video.mkv "$pair" 8000 1.5 "$video $aac"
make alac.m4a "$pair" 8000 0.6 '-c:a alac -sample_fmt s16p -movflags faststart'
make pcm-video.mov "$pair" 8000 0.2 "$video -c:a pcm_s16le -movflags faststart"
make flac.mka "$pair" 8000 0.4 '-c:a flac -sample_fmt s16'
make opus.opus "$pair" 48000 0.5 '-b:a 64k -page_duration 50000'
make opus.webm "$pair" 48000 0.5 '-b:a 64k'
make opus-live.webm "$pair" 48000 0.5 '-b:a 64k -live 1'
make opus.mp4 "$pair" 48000 0.5 '-c:a libopus -b:a 64k -movflags faststart'
make vorbis.webm "$pair" 8000 3 '-c:a libvorbis -q:a 8'
make mp3.mp4 "$pair" 16000 0.5 '-c:a libmp3lame -b:a 96k -movflags faststart'
make mp2.mp2 "$pair" 16000 0.5 '-b:a 96k'
make w64-pcm24.w64 "$pair" 8000 0.025 '-c:a pcm_s24le'
make mono.mp3 '0.8*sin(880*PI*t)' 16000 0.5 '-b:a 48k'
make surround.ogg "${six%|}:c=5.1" 44100 0.25 '-c:a libvorbis -q:a 4'
make surround.opus "${six%|}:c=5.1" 48000 0.25
make surround.m4a "${six%|}:c=5.1" 32000 0.25 '-c:a aac -b:a 300k -movflags faststart'
make surround.mov "${six%|}:c=5.1" 8000 0.025 '-c:a pcm_s24be'
make discrete.opus "${six%|}:c=5.1" 48000 0.1 '-mapping_family 255'
make quad.aac "$(cut -d'|' -f1-4 <<<"$six"):c=quad" 8000 0.5 '-b:a 80k'
for codec in s24be s24le s32be f32be f64le; do make "$codec.mov" "$pair" 8000 0.025 "-c:a pcm_$codec"; done
make lpcm.mov "$pair" 96000 0.002 '-c:a pcm_s24be'
make alac.mov "$pair" 8000 0.025 '-c:a alac -sample_fmt s16p'
make pages.ogg "$pair" 8000 2 '-c:a libvorbis -q:a 4 -page_duration 200000'
make ac3.mp4 "$pair" 32000 0.03 '-c:a ac3 -b:a 32k'
make ac3.mka "$pair" 32000 0.03 '-b:a 32k -c:a ac3'
for ending in wv ac3 wma; do make "refused.$ending" "$pair" 32000 0.01; done
ffmpeg -v error -y -nostdin -f lavfi -i color=s=16x16:r=4:d=1 -c:v mpeg4 -bitexact no-sound.mp4
