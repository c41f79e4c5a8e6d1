<?xml version="1.0" encoding="utf-8"?>
<UANodeSet xmlns="http://opcfoundation.org/UA/2011/03/UANodeSet.xsd"
  xmlns:uax="http://opcfoundation.org/UA/2008/02/Types.xsd">
  <NamespaceUris>
    <Uri>urn:example:pump</Uri>
  </NamespaceUris>
  <Models>
    <Model ModelUri="urn:example:pump" Version="1.0.0" PublicationDate="2025-01-01T00:00:00Z">
      <RequiredModel ModelUri="http://opcfoundation.org/UA/" Version="1.04" />
    </Model>
  </Models>
  <Aliases>
    <Alias Alias="Double">i=11</Alias>
    <Alias Alias="String">i=12</Alias>
    <Alias Alias="Organizes">i=35</Alias>
    <Alias Alias="HasEncoding">i=38</Alias>
    <Alias Alias="HasTypeDefinition">i=40</Alias>
    <Alias Alias="HasSubtype">i=45</Alias>
    <Alias Alias="HasProperty">i=46</Alias>
    <Alias Alias="HasComponent">i=47</Alias>
  </Aliases>
  <UADataType NodeId="ns=1;i=3001" BrowseName="1:Mode">
    <References>
      <Reference ReferenceType="HasSubtype" IsForward="false">i=29</Reference>
    </References>
    <Definition Name="1:Mode">
      <Field Name="Off" Value="0" />
      <Field Name="Automatic" Value="2" />
    </Definition>
  </UADataType>
  <UADataType NodeId="ns=1;i=3002" BrowseName="1:Recipe">
    <References>
      <Reference ReferenceType="HasSubtype" IsForward="false">i=22</Reference>
      <Reference ReferenceType="HasEncoding">ns=1;i=5001</Reference>
    </References>
    <Definition Name="1:Recipe">
      <Field Name="Mode" DataType="ns=1;i=3001" />
      <Field Name="Pressures" DataType="Double" ValueRank="1" />
      <Field Name="Note" DataType="String" IsOptional="true" />
    </Definition>
  </UADataType>
  <UAObject NodeId="ns=1;i=5001" BrowseName="Default Binary">
    <References>
      <Reference ReferenceType="HasTypeDefinition">i=76</Reference>
    </References>
  </UAObject>
  <UAObject NodeId="ns=1;s=Pump" BrowseName="1:Pump">
    <DisplayName Locale="en">Pump</DisplayName>
    <DisplayName Locale="de">Förderpumpe</DisplayName>
    <References>
      <Reference ReferenceType="Organizes" IsForward="false">i=85</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=58</Reference>
      <Reference ReferenceType="HasComponent">ns=1;s=Pump.Speed</Reference>
      <Reference ReferenceType="HasComponent">ns=1;s=Pump.Recipe</Reference>
    </References>
  </UAObject>
  <UAVariable NodeId="ns=1;s=Pump.Speed" BrowseName="1:Speed" DataType="Double" AccessLevel="3">
    <References>
      <Reference ReferenceType="HasTypeDefinition">i=2368</Reference>
      <Reference ReferenceType="HasProperty">ns=1;s=Pump.Speed.Range</Reference>
    </References>
    <Value>
      <uax:Double>1450.5</uax:Double>
    </Value>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=Pump.Speed.Range" BrowseName="EURange" DataType="i=884">
    <References>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
    </References>
    <Value>
      <uax:ExtensionObject>
        <uax:TypeId>
          <uax:Identifier>i=885</uax:Identifier>
        </uax:TypeId>
        <uax:Body>
          <uax:Range>
            <uax:Low>0</uax:Low>
            <uax:High>3000</uax:High>
          </uax:Range>
        </uax:Body>
      </uax:ExtensionObject>
    </Value>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=Pump.Recipe" BrowseName="1:Recipe" DataType="ns=1;i=3002" AccessLevel="3">
    <References>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
    </References>
    <Value>
      <uax:ExtensionObject>
        <uax:TypeId>
          <uax:Identifier>ns=1;i=5001</uax:Identifier>
        </uax:TypeId>
        <uax:Body>
          <Recipe xmlns="urn:example:pump:types">
            <Mode>Automatic_2</Mode>
            <Pressures>
              <uax:Double>1.5</uax:Double>
              <uax:Double>2.5</uax:Double>
            </Pressures>
          </Recipe>
        </uax:Body>
      </uax:ExtensionObject>
    </Value>
  </UAVariable>
</UANodeSet>
