# One binary for each architecture. Files named *_avx2, *_avx512 and *_ifma are compiled with those
# instruction sets, and are reached only through the run-time checks of native/cpu.
{
  'variables': {
    'werror%': '<!(node scripts/gyp-inputs.js werror)',
    'x86_dispatch%': 0,
    'avx2_flags': ['-mavx2', '-mbmi', '-mbmi2'],
    'avx512_flags': ['-mavx2', '-mbmi', '-mbmi2', '-mavx512f', '-mavx512vl', '-mavx512bw', '-mavx512dq'],
    'common_flags': ['-O3', '-Wall', '-Wextra', '-fvisibility=hidden'],
    'conditions': [['target_arch=="x64" and OS!="win"', {'x86_dispatch': 1}]],
  },
  'target_defaults': {
    'include_dirs': ['native', '<!@(node scripts/gyp-inputs.js includes)'],
    'cflags': ['<@(common_flags)'],
    'cflags!': ['-fno-omit-frame-pointer'],
    'cflags_cc': ['-std=c++17'],
    'cflags_cc!': ['-fno-exceptions'],
    'xcode_settings': {
      'OTHER_CFLAGS': ['<@(common_flags)'],
      'CLANG_CXX_LANGUAGE_STANDARD': 'c++17',
      'GCC_ENABLE_CPP_EXCEPTIONS': 'YES',
    },
    'msvs_settings': {'VCCLCompilerTool': {'ExceptionHandling': 1}},
    'conditions': [
      ['x86_dispatch==1', {'defines': ['ETHWIRE_X86_DISPATCH']}],
      ['werror==1', {'cflags': ['-Werror'], 'xcode_settings': {'OTHER_CFLAGS': ['-Werror']}}],
    ],
  },
  'targets': [
    {
      'target_name': 'ethwire',
      'sources': ['<!@(node scripts/gyp-inputs.js sources baseline)'],
      'defines': [
        'NAPI_VERSION=8',
        'NAPI_CPP_EXCEPTIONS',
        'NODE_ADDON_API_CPP_EXCEPTIONS_ALL',
        # A Worker that is being terminated cannot take an exception.
        'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
      ],
      'conditions': [
        ['x86_dispatch==1', {'dependencies': ['kernels_avx2', 'kernels_avx512', 'kernels_ifma']}],
        # Node-API does not promise OpenSSL. Where the host lacks a function, the load then fails
        # and the portable backend runs; otherwise the first call would end the process.
        ['OS=="linux"', {'ldflags': ['-Wl,-z,now']}],
      ],
    },
  ],
  'conditions': [
    ['x86_dispatch==1', {
      'targets': [
        {
          'target_name': 'kernels_avx2',
          'type': 'static_library',
          'sources': ['<!@(node scripts/gyp-inputs.js sources avx2)'],
          'cflags': ['<@(avx2_flags)'],
          'xcode_settings': {'OTHER_CFLAGS': ['<@(avx2_flags)']},
        },
        {
          'target_name': 'kernels_avx512',
          'type': 'static_library',
          'sources': ['<!@(node scripts/gyp-inputs.js sources avx512)'],
          'cflags': ['<@(avx512_flags)'],
          'xcode_settings': {'OTHER_CFLAGS': ['<@(avx512_flags)']},
        },
        {
          'target_name': 'kernels_ifma',
          'type': 'static_library',
          'sources': ['<!@(node scripts/gyp-inputs.js sources ifma)'],
          'cflags': ['<@(avx512_flags)', '-mavx512ifma'],
          'xcode_settings': {'OTHER_CFLAGS': ['<@(avx512_flags)', '-mavx512ifma']},
        },
      ],
    }],
  ],
}
