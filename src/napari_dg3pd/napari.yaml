name: napari-dg3pd
display_name: DG3PD
visibility: public
categories: [Image Processing]
contributions:
  commands:
    - id: napari-dg3pd.restore
      title: Restore
      python_name: napari_dg3pd._widgets.restore:Restore
    - id: napari-dg3pd.enhance_ridges
      title: Enhance ridges
      python_name: napari_dg3pd._widgets.enhance:EnhanceRidges
    - id: napari-dg3pd.decompose
      title: Decompose
      python_name: napari_dg3pd._widgets.decompose:Decompose
    - id: napari-dg3pd.segment_texture
      title: Segment texture
      python_name: napari_dg3pd._widgets.segment:SegmentTexture
    - id: napari-dg3pd.inpaint_texture
      title: Inpaint texture
      python_name: napari_dg3pd._widgets.inpaint:InpaintTexture
    - id: napari-dg3pd.denoise_texture
      title: Denoise texture
      python_name: napari_dg3pd._widgets.denoise:DenoiseTexture
    - id: napari-dg3pd.analyse
      title: Analyse
      python_name: napari_dg3pd._widgets.analyse:Analyse
    - id: napari-dg3pd.sample_challenge
      title: Open the challenge sample
      python_name: napari_dg3pd._widgets.samples:challenge
    - id: napari-dg3pd.sample_fingerprint
      title: Open the fingerprint sample
      python_name: napari_dg3pd._widgets.samples:fingerprint
    - id: napari-dg3pd.sample_micrograph
      title: Open the micrograph sample
      python_name: napari_dg3pd._widgets.samples:micrograph
    - id: napari-dg3pd.sample_volume
      title: Open the volume sample
      python_name: napari_dg3pd._widgets.samples:volume
    - id: napari-dg3pd.read_wsq
      title: Open an image with its scale
      python_name: napari_dg3pd._widgets.reader:get_reader
    - id: napari-dg3pd.write_result
      title: Save a result with its scale and its record
      python_name: napari_dg3pd._widgets.writer:write
  widgets:
    - {command: napari-dg3pd.restore, display_name: Restore}
    - {command: napari-dg3pd.enhance_ridges, display_name: Enhance ridges}
    - {command: napari-dg3pd.decompose, display_name: Decompose}
    - {command: napari-dg3pd.segment_texture, display_name: Segment texture}
    - {command: napari-dg3pd.inpaint_texture, display_name: Inpaint texture}
    - {command: napari-dg3pd.denoise_texture, display_name: Denoise texture}
    - {command: napari-dg3pd.analyse, display_name: Analyse}
  menus:
    napari/layers/filter:
      - command: napari-dg3pd.restore
      - command: napari-dg3pd.enhance_ridges
      - command: napari-dg3pd.decompose
      - command: napari-dg3pd.inpaint_texture
      - command: napari-dg3pd.denoise_texture
    napari/layers/segment:
      - command: napari-dg3pd.segment_texture
    napari/layers/measure:
      - command: napari-dg3pd.analyse
  sample_data:
    - key: challenge
      display_name: Cartoon and texture challenge (generated)
      command: napari-dg3pd.sample_challenge
    - key: fingerprint
      display_name: Fingerprint (synthetic)
      command: napari-dg3pd.sample_fingerprint
    - key: micrograph
      display_name: Micrograph of colonic glands (damage added)
      command: napari-dg3pd.sample_micrograph
    - key: volume
      display_name: Volume of nuclei with a lost section (generated)
      command: napari-dg3pd.sample_volume
  readers:
    - command: napari-dg3pd.read_wsq
      filename_patterns:
        ["*.wsq", "*.tif", "*.tiff", "*.btf", "*.png", "*.zarr", "*.jp2", "*.j2k",
         "*.companion.ome", "*.nd2", "*.czi", "*.lif", "*.mrc", "*.mrcs", "*.dm3", "*.dm4",
         "*.rec", "*.st", "*.ali", "*.bmp", "*.jpg", "*.jpeg", "*.pgm", "*.ppm", "*.pbm", "*.pnm",
         "*.lsm", "*.stk", "*.svs", "*.ndpi", "*.scn", "*.qptiff", "*.bif", "*.ptif", "*.ptiff",
         "*.tf2", "*.tf8", "*.gel", "*.pcoraw"]
      accepts_directories: true
  writers:
    - command: napari-dg3pd.write_result
      display_name: result
      layer_types: ["image+"]
      filename_extensions: [".ome.tif", ".ome.tiff", ".tif", ".tiff", ".ome.zarr", ".zarr", ".png"]
