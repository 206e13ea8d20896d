-- Drives headless Ardour for the tests: ardour7-lua ardour.lua STEP FOLDER [NAME...]
-- The timeline of the step `build` is described in test_ardour.py.

local step, folder = arg[1], arg[2]
local RATE_HZ, LENGTH_S = 48000, 20
local FLOAT_WAV_PRESET = "5e1be701-0000-4000-8000-000000000001"

local function audio_track(session, name)
  return session:new_audio_track(2, 2, nil, 1, name, ARDOUR.PresentationInfo.max_order,
    ARDOUR.TrackMode.Normal, false):front()
end

local function add_plugin(session, route, name)
  local plugin = ARDOUR.LuaAPI.new_plugin(session, name, ARDOUR.PluginType.VST3, "")
  assert(not plugin:isnil(), "Ardour cannot load " .. name)
  assert(route:add_processor_by_index(plugin, -1, nil, true) == 0, "Ardour cannot insert " .. name)
  return plugin
end

local function reroute(route, destination)
  -- Another thread connects a new track to the master, and must be done first.
  ARDOUR.LuaAPI.usleep(500000)
  for channel = 0, 1 do
    local port = route:output():audio(channel)
    port:disconnect_all()
    assert(port:connect(destination:audio(channel):name()) == 0)
  end
end

local function parameter_index(plugin, name)
  local index, description = 0, plugin:to_insert():plugin(0)
  while description:parameter_label(index) ~= name do
    index = index + 1
    assert(index < description:parameter_count(), "there is no parameter " .. name)
  end
  return index
end

-- Each point is {seconds, the plugin's plain value}.
local function automate(plugin, name, points)
  local index = parameter_index(plugin, name)
  local _, curve = ARDOUR.LuaAPI.plugin_automation(plugin, index)
  for _, point in ipairs(points) do
    curve:add(Temporal.timepos_t(math.floor(point[1] * RATE_HZ)), point[2], false, false)
  end
  local parameter = Evoral.Parameter(ARDOUR.AutomationType.PluginAutomation, 0, index)
  plugin:to_automatable():automation_control(parameter, false)
    :set_automation_state(ARDOUR.AutoState.Play)
end

local function add_instrument(session)
  local instrument = session:new_midi_track(ARDOUR.ChanCount(ARDOUR.DataType("midi"), 1),
    ARDOUR.ChanCount(ARDOUR.DataType("audio"), 2), false, ARDOUR.PluginInfo(), nil, nil, 1,
    "Instrument", ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal, false):front()
  local endless = add_plugin(session, instrument, "Endless")
  if not endless:to_insert():has_sidechain() then instrument:add_sidechain(endless) end
  return endless
end

local function add_bus(session, name)
  return session:new_audio_route(2, 2, nil, 1, name, ARDOUR.PresentationInfo.Flag.AudioBus,
    ARDOUR.PresentationInfo.max_order):front()
end

local function build()
  local session = create_session(folder .. "/session", "session", RATE_HZ)

  local endless = add_instrument(session)
  reroute(audio_track(session, "Source"), endless:to_insert():sidechain_input())
  automate(endless, "Freeze", { { 0, 0 }, { 1.6, 1 }, { 10, 0 } })
  automate(endless, "Method", { { 0, 0 }, { 4, 1 }, { 6, 2 } })
  -- As an older project has it: the logarithm.
  automate(endless, "Density", { { 0, 3.7 }, { 2, 3.7 }, { 4, 2.7 } })
  automate(endless, "Gain", { { 0, 0 }, { 8, 0 }, { 10, -24 } })

  local one2many = add_plugin(session, audio_track(session, "Drums"), "One2Many")
  automate(one2many, "Amount", { { 0, 0 }, { 13.6, 0 }, { 13.7, 0.2 } })
  automate(one2many, "Scatter", { { 0, 0 }, { 13.6, 0 }, { 13.7, 25 } })

  local bus = add_bus(session, "Reverb")
  add_plugin(session, bus, "Velvet Room")
  reroute(audio_track(session, "Snare"), bus:input())
  return session
end

-- One plugin that hears noise whether or not the transport rolls, and freezes it at a time if given.
local function noise()
  local session, name, freeze_s = create_session(folder .. "/session", "session", RATE_HZ), arg[3], arg[4]
  local bus = add_bus(session, "Noise")
  assert(bus:add_processor_by_index(ARDOUR.LuaAPI.new_luaproc(session, "ACE Noise"), 0, nil, true) == 0)
  local plugin = name == "Endless" and add_instrument(session) or add_plugin(session, bus, name)
  if name == "Endless" then reroute(bus, plugin:to_insert():sidechain_input()) end
  if freeze_s then automate(plugin, "Freeze", { { 0, 0 }, { tonumber(freeze_s), 1 } }) end
  return session
end

-- The song of test_ardour_song.py. Each press comes a little before its bar.
local function song()
  local session = create_session(folder .. "/session", "session", RATE_HZ)
  local endless = add_instrument(session)
  reroute(audio_track(session, "Source"), endless:to_insert():sidechain_input())
  automate(endless, "Sync", { { 0, 5 } })
  local presses, slots = { { 0, 0 } }, { { 0, 1 } }
  for bar = 1, 4 do
    table.insert(presses, { 2 * bar - 0.4, 1 })
    table.insert(presses, { 2 * bar - 0.2, 0 })
    -- Ardour draws straight lines between the points of a number.
    table.insert(slots, { 2 * bar - 0.41, bar })
    table.insert(slots, { 2 * bar - 0.4, bar % 4 + 1 })
  end
  automate(endless, "Capture", presses)
  automate(endless, "Slot", slots)
  return session
end

local function song_instrument(session)
  return session:route_by_name("Instrument"):nth_plugin(0)
end

-- Plays the song's loop in real time, until the first bar has come round again.
local function rehearse()
  local session = load_session(folder .. "/session", "session")
  session:request_play_loop(true, false)
  local has_wrapped, last = false, 0
  while not (has_wrapped and last > 1.2 * RATE_HZ) do
    ARDOUR.LuaAPI.usleep(20000)
    local now = session:transport_sample()
    has_wrapped, last = has_wrapped or now < last - 4 * RATE_HZ, now
  end
  session:request_stop(false, false, ARDOUR.TransportRequestSource.TRS_UI)
  ARDOUR.LuaAPI.usleep(500000)
  return session
end

-- Turns Lock on, and holds the drone whether or not the transport rolls.
local function lock()
  local session = load_session(folder .. "/session", "session")
  for _, name in ipairs({ "Lock", "Freeze" }) do automate(song_instrument(session), name, { { 0, 1 } }) end
  return session
end

local function export()
  local session = load_session(folder .. "/session", "session")
  for index = 3, #arg do
    local job = session:simple_export()
    job:set_name(arg[index])
    job:set_folder(folder)
    job:set_range(0, LENGTH_S * RATE_HZ)
    assert(job:set_preset(FLOAT_WAV_PRESET) and job:check_outputs() and job:run_export())
  end
  return session
end

AudioEngine:set_backend("None (Dummy)", "", "")
local steps = { build = build, noise = noise, song = song, rehearse = rehearse, lock = lock, export = export }
assert(steps[step]():save_state("", false, false, false, false, false) == 0)
-- Ardour hangs on closing while Lua still holds any part of the session.
collectgarbage()
close_session()
print("finished")
